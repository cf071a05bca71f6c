import { append, context2d, setText } from "./dom";
import { type Mark, drawMark } from "./marks";

export function markImage(mark: Mark): HTMLCanvasElement {
  const canvas = document.createElement("canvas");
  canvas.width = canvas.height = 32;
  drawMark(context2d(canvas), mark, 16, 16, 15);
  return canvas;
}

/** A list of marks, each with its current figure. */
export class Legend {
  private readonly figures = new Map<Mark, HTMLElement>();

  constructor(list: HTMLElement, marks: Mark[]) {
    for (const mark of marks) {
      const item = append(list, "li");
      item.append(markImage(mark), `${mark.label} `);
      this.figures.set(mark, append(item, "b"));
    }
  }

  /** `null` hides the entry. */
  set(mark: Mark, figure: string | null): void {
    const element = this.figures.get(mark);
    if (!element?.parentElement) return;
    element.parentElement.hidden = figure === null;
    setText(element, figure ?? "");
  }
}
