import type { SessionInfo } from "../gen/monoslam/v1/slam_pb";
import { byId, setText } from "./dom";
import { NO_FIGURE, count, milliseconds, rounded, showState } from "./format";

export function linkTo(sessionId: string): string {
  return `#${new URLSearchParams({ session: sessionId }).toString()}`;
}

export function linkedSession(): string {
  return new URLSearchParams(location.hash.slice(1)).get("session") ?? "";
}

function newRow(sessionId: string): Element {
  const row = document.importNode(byId("session-row", HTMLTemplateElement).content, true);
  row.querySelector("a")?.setAttribute("href", linkTo(sessionId));
  row.querySelector("a")?.setAttribute("title", sessionId);
  row.querySelector("strong")?.append(sessionId);
  return row.firstElementChild as Element;
}

function fill(row: Element, session: SessionInfo): void {
  const figures = [
    session.connected ? `${rounded(session.rateHz)} Hz` : NO_FIGURE,
    session.connected ? `${rounded(milliseconds(session.delayNs))} ms` : NO_FIGURE,
    count(session.counts?.dropped ?? 0),
    count(session.landmarks),
  ];
  row.querySelectorAll("dd").forEach((cell, index) => setText(cell, figures[index] ?? ""));
  row.querySelectorAll<HTMLElement>(".state").forEach((state) => showState(state, session));
}

/** Rows are kept from one update to the next, so that the keyboard's focus stays where it is. */
export class SessionList {
  private readonly list = byId("sessions");
  private readonly rows = new Map<string, Element>();

  show(sessions: SessionInfo[]): void {
    const ids = new Set(sessions.map(({ id }) => id));
    for (const [id, row] of this.rows) {
      if (ids.has(id)) continue;
      row.remove();
      this.rows.delete(id);
    }
    sessions.forEach((session, index) => {
      const row =
        this.rows.get(session.id) ??
        this.list.insertBefore(newRow(session.id), this.list.children.item(index));
      this.rows.set(session.id, row);
      fill(row, session);
    });
    setText(byId("session-count"), count(sessions.length));
  }

  markCurrent(sessionId: string): void {
    for (const [id, row] of this.rows) {
      row.querySelector("a")?.setAttribute("aria-current", String(id === sessionId));
    }
  }
}
