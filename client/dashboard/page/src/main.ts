import "uplot/dist/uPlot.min.css";
import "./style/controls.css";
import "./style/layout.css";

import { Code, ConnectError } from "@connectrpc/connect";
import type { SessionInfo } from "../gen/monoslam/v1/slam_pb";
import { wireActions } from "./actions";
import { explain, hasToken, pause, setToken, slam } from "./api";
import { byId, setNotice, setText } from "./dom";
import { showTone } from "./format";
import { SessionList, linkTo, linkedSession } from "./session_list";
import { SessionView } from "./session_view";

const LIST_INTERVAL_MS = 500;
const LIST_TIMEOUT_MS = 10_000;
// A browser gives all tabs of one site six connections, so a forgotten tab must let go of its own.
const HIDDEN_PATIENCE_MS = 60_000;

const list = new SessionList();
const view = new SessionView();

function showOnly(shown: "sign-in" | "empty" | "session"): void {
  for (const id of ["sign-in", "empty", "session"]) byId(id).hidden = id !== shown;
}

function showLinkedSession(): void {
  const id = linkedSession();
  showOnly(id ? "session" : "empty");
  list.markCurrent(id);
  view.follow(id);
}

function onSessions(sessions: SessionInfo[]): void {
  showTone(byId("connection"), "Connected", "good");
  setNotice(byId("outage"), "");
  list.show(sessions);
  const first = sessions.find(({ connected }) => connected) ?? sessions[0];
  if (first && !linkedSession()) history.replaceState(null, "", linkTo(first.id));
  showLinkedSession();
}

function askForToken(problem: string): void {
  showTone(byId("connection"), "Signed out", "idle");
  setNotice(byId("outage"), "");
  setToken(null);
  setText(byId("token-problem"), problem);
  view.follow("");
  showOnly("sign-in");
  byId("token").focus();
}

function onOutage(failure: unknown): void {
  showTone(byId("connection"), "Disconnected", "bad");
  setNotice(byId("outage"), `${explain(failure)} This page reconnects by itself.`);
  byId("empty").hidden = true;
  // Its connection may be dead without knowing.
  view.suspend();
}

function tokenEntered(): Promise<void> {
  const input = byId("token", HTMLInputElement);
  return new Promise((resolve) => {
    byId("sign-in").onsubmit = (event) => {
      event.preventDefault();
      setToken(input.value.trim());
      input.value = "";
      resolve();
    };
  });
}

async function refresh(): Promise<void> {
  try {
    onSessions((await slam.listSessions({}, { timeoutMs: LIST_TIMEOUT_MS })).sessions);
    byId("sign-out").hidden = !hasToken();
  } catch (failure) {
    list.show([]);
    const { code, rawMessage } = ConnectError.from(failure);
    if (code === Code.Unauthenticated || code === Code.PermissionDenied) {
      byId("sign-out").hidden = true;
      askForToken(hasToken() ? rawMessage : "");
      await tokenEntered();
    } else {
      onOutage(failure);
    }
  }
}

async function run(): Promise<never> {
  for (let seenMs = performance.now(); ; ) {
    if (!document.hidden) seenMs = performance.now();
    if (performance.now() - seenMs < HIDDEN_PATIENCE_MS) await refresh();
    else view.suspend();
    await pause(LIST_INTERVAL_MS);
  }
}

wireActions(view);
addEventListener("hashchange", () => {
  if (byId("sign-in").hidden) showLinkedSession();
});
byId("sign-out").addEventListener("click", () => {
  setToken(null);
  location.reload();
});
void run();
