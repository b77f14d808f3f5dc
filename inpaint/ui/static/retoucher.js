// The brush's picture: paint, see the fill, paint again. Python holds the history; retouch/view.py is the other side.
// The board gives {picture, width, height, bands, firstLayer}, and the stills give:
//   backdrop, detail  the original, whole and where the camera looks, as layers with an `id`
//   edits  {picture, tiles (what repairs changed, by layer id), strokes (not yet filled), grow, busy, received, can}

import { Brush, paintingKeys } from "./brush.js";
import { attachGestures, Camera, WindowReporter, zoomButtons } from "./camera.js";
import { button, choices, element } from "./dom.js";
import { CanvasStack, Pane, WipePane } from "./pane.js";
import { TiledLayers } from "./tiles.js";

const RESEND_MILLISECONDS = 3000;
const MODES = { paint: "Paint", wipe: "Before / after" };
const ACTIONS = { undo: "Undo", redo: "Redo", again: "Try again", clear: "Clear" };

// The edits that Python has yet to hear of, by picture. They outlive the board, which a new session draws afresh.
const outboxes = new Map();

export class Retoucher {
  constructor(root) {
    Object.assign(this, { root, layers: new TiledLayers(), windows: new WindowReporter(), canvases: [] });
    this.camera = new Camera(() => this.place());
    const toolbar = element("div", "ti-toolbar", root);
    this.modes = choices(toolbar, "View", MODES, (mode) => this.show(mode));
    this.brush = new Brush(toolbar, this.camera, (stroke) => this.paint(stroke), { rubsOut: true });
    const label = element("label", "", toolbar, { title: "Untick it to paint several strokes, and then press Run" });
    this.heals = element("input", "", label, { type: "checkbox", checked: true, onchange: () => this.refresh() });
    label.append("Fill each stroke");
    const group = element("div", "ti-group", toolbar);
    this.buttons = Object.entries(ACTIONS).map(([action, name]) => [action, button(group, name, () => this.send(action))]);
    zoomButtons(toolbar, this.camera, () => this.pane.frame);
    this.stage = element("div", "ti-stage", root);
    this.panes = { paint: new Pane("paint", CanvasStack), wipe: new WipePane("wipe", CanvasStack) };
    this.panes.paint.frame.append(this.brush.canvas);
    for (const [mode, { frame }] of Object.entries(this.panes)) {
      attachGestures(frame, this.camera, { tool: () => (mode === "paint" ? this.brush.inHand : null), onpick() {} });
    }
    this.resizes = new ResizeObserver(() => this.pane && this.camera.panBy(this.pane.frame, 0, 0));
    this.resizes.observe(this.stage);
    this.onkey = (event) => paintingKeys(event, this);
    addEventListener("keydown", this.onkey);
  }

  update(spec, stills, report) {
    const isNew = spec.picture !== this.spec?.picture;
    Object.assign(this, { spec, report });
    this.brush.firstLayer = spec.firstLayer;
    if (isNew) {
      if (!outboxes.has(spec.picture)) outboxes.set(spec.picture, { sender: String(Math.random()), count: 0, edits: [] });
      Object.assign(this, { outbox: outboxes.get(spec.picture), canvases: [], edits: null });
      this.deliver();
      this.camera.frame(spec.width, spec.height);
      this.brush.reset(spec.bands);
      this.root.style.setProperty("--aspect", spec.width / spec.height);
      this.show("paint");
    }
    this.showStills(stills);
  }

  /** The ink goes only once the fill under it is ready to be drawn, so that the damage does not flash. */
  async showStills({ backdrop, detail, edits }) {
    const layers = [backdrop, detail].filter(Boolean);
    if (edits?.picture !== this.spec.picture || !backdrop || layers.some(({ id }) => !edits.tiles[id])) return;
    if (edits === this.edits && String(layers.map(({ id }) => id)) === String(this.originals.map(({ id }) => id))) return;
    const canvases = await this.layers.compose(layers, edits.tiles);
    if (!canvases) return;
    // A tab that comes back to strokes that were left unfilled carries on in that way.
    if (!this.edits && edits.strokes.length && !edits.busy) this.heals.checked = false;
    Object.assign(this, { canvases, edits, originals: layers });
    this.outbox.edits = this.outbox.edits.filter(({ number }) => number > (edits.received[this.outbox.sender] ?? 0));
    this.show(this.mode);
  }

  show(mode) {
    this.mode = this.root.dataset.mode = mode;
    this.modes.press(mode);
    this.pane = this.panes[mode];
    if (!this.pane.root.isConnected) this.stage.replaceChildren(this.pane.root);
    const title = mode === "paint" ? "Your picture" : "Before and after";
    this.pane.show({ title }, mode === "paint" ? this.canvases : (this.originals ?? []));
    if (mode === "wipe") this.pane.stacks[1].show(this.canvases);
    this.refresh();
    this.place();
  }

  paint(stroke) {
    this.send(this.heals.checked && stroke.tool !== "eraser" ? "heal" : "paint", stroke);
  }

  undo() {
    this.send("undo");
  }

  redo() {
    this.send("redo");
  }

  send(action, stroke) {
    this.outbox.edits.push({ number: ++this.outbox.count, action, stroke });
    this.deliver();
    this.refresh();
  }

  /** Again and again until Python has heard, since a dropped connection swallows what is sent. */
  deliver() {
    clearTimeout(this.resending);
    if (!this.outbox.edits.length) return;
    this.report("edits", { picture: this.spec.picture, ...this.outbox, at: Date.now() });
    this.resending = setTimeout(() => this.deliver(), RESEND_MILLISECONDS);
  }

  refresh() {
    const { strokes = [], grow = 0, busy = false, can = {} } = this.edits ?? {};
    const ink = [...strokes, ...this.outbox.edits.map(({ stroke }) => stroke).filter(Boolean)];
    this.root.ariaBusy = !this.edits || busy || this.outbox.edits.length > 0;
    for (const [action, node] of this.buttons) {
      node.disabled = !(can[action] || (action === "undo" && this.outbox.edits.length));
      node.hidden = action === "clear" && this.heals.checked && !can.clear;
    }
    const erases = !this.heals.checked || Boolean(can.clear);
    this.brush.tools.buttons.eraser.hidden = !erases;
    if (!erases && this.brush.tool === "eraser") this.brush.choose("brush");
    this.brush.show(ink, grow);
  }

  place() {
    this.root.dataset.zoom = this.camera.zoom;
    this.pane.place(this.camera, null);
    this.brush.draw();
    const seen = this.camera.zoom > 1 ? this.camera.window(this.pane.frame) : null;
    this.windows.watch(seen, (...message) => this.report(...message));
  }

  dispose() {
    removeEventListener("keydown", this.onkey);
    this.resizes.disconnect();
    this.windows.dispose();
    clearTimeout(this.resending);
  }
}
