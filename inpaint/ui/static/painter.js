// Painting on a mask before a run. Only the strokes that are still on their way to Python are drawn here.

import { Brush } from "./brush.js";
import { button, element } from "./dom.js";

export class Painter {
  constructor(parent, camera, onchange) {
    Object.assign(this, { onchange, strokes: [], undone: [], confirmed: 0 });
    this.root = element("div", "ti-toolbar", parent);
    this.brush = new Brush(this.root, camera, (stroke) => this.commit(stroke));
    const history = element("div", "ti-group", this.root);
    this.undoButton = button(history, "Undo", () => this.undo());
    this.redoButton = button(history, "Redo", () => this.redo());
    button(history, "Clear", () => this.commit({ tool: "clear" }));
  }

  /** `painting` names what is being painted on; its strokes are taken from Python only when it changes. */
  update({ painting, strokes, bands, firstLayer }) {
    this.brush.firstLayer = firstLayer;
    if (painting !== this.painting) {
      Object.assign(this, { painting, strokes: [...strokes], undone: [] });
      this.brush.reset(bands);
    }
    this.confirmed = strokes.length;
    this.refresh();
  }

  commit(stroke) {
    this.strokes.push(stroke);
    this.undone = [];
    this.send();
  }

  undo() {
    this.undone.push(...this.strokes.splice(-1));
    this.send();
  }

  redo() {
    this.strokes.push(...this.undone.splice(-1));
    this.send();
  }

  send() {
    this.confirmed = Math.min(this.confirmed, this.strokes.length);
    this.onchange({ painting: this.painting, strokes: this.strokes });
    this.refresh();
  }

  refresh() {
    this.undoButton.disabled = !this.strokes.length;
    this.redoButton.disabled = !this.undone.length;
    this.brush.show(this.strokes.slice(this.confirmed));
  }
}
