// The view for a projector: one large picture and one chart. page.css hides the rest while a board is presenting.

import { button, element, reconcile, setText } from "./dom.js";

export class Presenter {
  constructor(board, toolbar, onchange) {
    Object.assign(this, { board, onchange, on: false, chosen: null, buttons: new Map() });
    this.charts = element("div", "ti-group", toolbar, { role: "group", ariaLabel: "Chart", hidden: true });
    this.toggle = button(element("div", "ti-group ti-present", toolbar), "Present", () => this.set(!this.on));
    this.toggle.title = "One large picture and one chart, for a projector. Escape leaves.";
    this.toggle.ariaPressed = false;
    this.leave = ({ key }) => key === "Escape" && this.on && this.set(false);
    addEventListener("keydown", this.leave);
  }

  set(on) {
    this.on = this.toggle.ariaPressed = on;
    this.charts.hidden = !on;
    this.board.classList.toggle("ti-presenting", on);
    this.onchange();
  }

  /** Those of the charts that are to be drawn. */
  choose(specs) {
    if (!this.on) return specs;
    const shown = specs.find(({ key }) => key === this.chosen) ?? specs[0];
    reconcile(this.buttons, specs, this.charts, ({ key, title }) => ({
      root: button(null, title, () => ((this.chosen = key), this.onchange())),
    }));
    for (const { key, title } of specs) {
      const { root } = this.buttons.get(key);
      setText(root, title);
      root.ariaPressed = key === shown.key;
    }
    return [shown];
  }

  dispose() {
    removeEventListener("keydown", this.leave);
  }
}
