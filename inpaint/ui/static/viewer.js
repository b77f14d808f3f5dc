// Pictures with one linked zoom. The spec is:
//   width, height  of the full picture
//   panes    [{key, title, note, empty, scale, layers}]; a pane with no `layers` shows the still of its key
//   modes    whether to offer before-and-after and painting     paint  {painting, strokes, bands, firstLayer, opensPainter}
//   pixel    the marked [row, column], if pixels can be picked  run    changes when a new run starts
//   sought   {id, pixel}: zoom in on the pixel when the id changes   pixelShows  what a click shows, in words
//   before   the still that before-and-after compares the fill with: "original" or "masked"
//   single   whether to show only the fill, or the masked picture until there is one
//   coarse   whether the layers are thinned, so that Python should hear of the zoom and send detail

import { paintingKeys } from "./brush.js";
import { attachGestures, Camera, WindowReporter, zoomButtons } from "./camera.js";
import { choices, element, reconcile, setText } from "./dom.js";
import { Painter } from "./painter.js";
import { Pane, WipePane } from "./pane.js";

const MODES = { grid: "Side by side", wipe: "Before / after", paint: "Paint" };

export class Viewer {
  constructor(root) {
    this.root = root;
    this.camera = new Camera(() => this.place());
    this.toolbar = element("div", "ti-toolbar", root);
    this.modes = choices(this.toolbar, "View", MODES, (mode) => {
      if (mode === "paint") this.report("opening", Date.now());
      this.show(mode);
    });
    this.hint = element("span", "ti-hint", this.toolbar);
    zoomButtons(this.toolbar, this.camera, () => this.frame);
    this.painter = new Painter(root, this.camera, (painting) => this.report("painting", painting));
    this.grid = element("div", "ti-panes", root);
    this.panes = new Map();
    this.mode = "grid";
    this.resizes = new ResizeObserver(() => this.spec && this.camera.panBy(this.frame, 0, 0));
    this.resizes.observe(this.grid);
    this.windows = new WindowReporter();
    root.onkeydown = (event) => this.mode === "paint" && paintingKeys(event, this.painter);
  }

  get frame() {
    return this.grid.querySelector(".ti-frame");
  }

  update(spec, stills, report) {
    const before = this.spec;
    Object.assign(this, { spec, stills, report });
    this.camera.frame(spec.width, spec.height);
    this.root.style.setProperty("--aspect", Math.min(1.6, Math.max(1, spec.width / spec.height)));
    const started = before && spec.run !== before.run;
    if (this.mode === "paint" && (!spec.paint || started)) this.mode = "grid";
    if (spec.paint?.opensPainter && spec.paint.painting !== this.painter.painting) this.mode = "paint";
    if (spec.paint) this.painter.update(spec.paint);
    const isSought = before && spec.sought && String(spec.sought.id) !== String(before.sought?.id);
    this.show(this.mode);
    if (isSought) this.camera.closeIn(this.frame, spec.sought.pixel[1] + 0.5, spec.sought.pixel[0] + 0.5);
  }

  showStills(stills) {
    this.stills = stills;
    this.show(this.mode);
  }

  show(mode) {
    const { spec } = this;
    this.mode = this.root.dataset.mode = mode;
    this.toolbar.hidden = !spec.modes;
    this.modes.press(mode);
    this.modes.buttons.paint.disabled = !spec.paint;
    this.painter.root.hidden = mode !== "paint";
    setText(this.hint, spec.pixel && mode !== "paint" ? `Click a pixel for its ${spec.pixelShows}` : "Scroll to zoom");
    const specs = mode === "grid" ? this.gridPanes() : [this.largePane(mode)];
    this.grid.dataset.count = specs.length;
    this.grid.style.setProperty("--count", specs.length);
    reconcile(this.panes, specs, this.grid, ({ key }) => this.createPane(key));
    for (const pane of specs) this.panes.get(pane.key).show(pane, this.layers(pane));
    this.panes.get("wipe")?.stacks[1].show(this.layers(spec.panes.find(({ key }) => key === "current")), "After");
    this.place();
  }

  layers({ key, layers }) {
    return layers ?? this.stills[key] ?? [];
  }

  gridPanes() {
    const { panes, single } = this.spec;
    if (!single) return panes;
    return [panes.find(({ key, layers }) => key === "current" && layers.length) ?? panes.find(({ key }) => key === "masked")];
  }

  largePane(mode) {
    const { original = [], masked = [], marks = [] } = this.stills;
    const before = this.spec.before === "masked" ? masked : original;
    if (mode === "wipe") return { key: mode, title: "Before and after", note: spec.panes[0].note || "drag the divider", layers: before };
    // A detail of the marks replaces the coarse ones, which would otherwise show through it.
    const layers = [...(this.stills.repaired?.length ? this.stills.repaired : original), ...marks.slice(-1)];
    return { key: mode, title: "Paint the mask", note: "yellow is missing; Shift-drag moves the picture", layers };
  }

  createPane(key) {
    const pane = key === "wipe" ? new WipePane(key) : new Pane(key);
    if (key === "paint") pane.frame.append(this.painter.brush.canvas);
    attachGestures(pane.frame, this.camera, {
      tool: () => (key === "paint" ? this.painter.brush.inHand : null),
      onpick: (point) => this.pick(point),
    });
    return pane;
  }

  pick([x, y]) {
    if (!this.spec.pixel || x < 0 || y < 0 || x >= this.spec.width || y >= this.spec.height) return;
    this.spec.pixel = [Math.floor(y), Math.floor(x)];
    this.report("pixel", this.spec.pixel);
    this.place();
  }

  place() {
    this.root.dataset.zoom = this.camera.zoom;
    const marked = this.mode === "paint" ? null : (this.spec.pixel ?? this.spec.sought?.pixel);
    for (const pane of this.panes.values()) pane.place(this.camera, marked);
    this.painter.brush.draw();
    const seen = this.spec.coarse && this.camera.zoom > 1 ? this.camera.window(this.frame) : null;
    this.windows.watch(seen, (...message) => this.report(...message));
  }

  dispose() {
    this.resizes.disconnect();
    this.windows.dispose();
  }
}
