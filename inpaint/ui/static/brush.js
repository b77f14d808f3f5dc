// The painting tools, and the ink that they leave on the picture. Python turns strokes into masks.

import { choices, element, setText } from "./dom.js";

const TOOLS = { brush: "Brush", eraser: "Eraser", rectangle: "Rectangle", move: "Move" };
const YELLOW = "rgb(255 221 0)";

export class Brush {
  /** `onstroke` gets each finished stroke. With `rubsOut`, the eraser takes ink away; otherwise it draws white. */
  constructor(toolbar, camera, onstroke, { rubsOut = false } = {}) {
    Object.assign(this, { camera, onstroke, rubsOut, ink: [], grow: 0 });
    this.tools = choices(toolbar, "Tool", TOOLS, (tool) => this.choose(tool));
    const label = element("label", "", toolbar, { textContent: "Size", title: "The keys [ and ] change it too" });
    this.size = element("input", "", label, { type: "range", min: 1, ariaLabel: "Brush size" });
    this.sizeText = element("output", "", label);
    this.size.oninput = () => this.draw();
    this.bandLabel = element("label", "", toolbar, { textContent: "Bands" });
    this.bands = ["First band painted", "Last band painted"].map((ariaLabel) =>
      element("input", "", this.bandLabel, { type: "number", min: 0, ariaLabel }),
    );
    this.canvas = element("canvas", "ti-ink");
    this.choose("brush");
  }

  /** Itself, unless a drag should move the picture. */
  get inHand() {
    return this.tool === "move" ? null : this;
  }

  choose(tool) {
    this.tool = tool;
    this.tools.press(tool);
  }

  /** Suit the size to the camera's picture. `bands` is their number, if they can be painted apart. */
  reset(bands) {
    const side = Math.max(this.camera.width, this.camera.height);
    this.size.max = Math.max(16, Math.round(side / 8));
    this.size.value = Math.max(1, Math.round(side / 50));
    this.bandCount = bands;
    this.bandLabel.hidden = !(bands > 1);
    this.bands.forEach((input, end) => Object.assign(input, { max: bands - 1, value: end * (bands - 1) }));
  }

  resize(direction) {
    this.size.value = Number(this.size.value) + direction * Math.ceil(this.size.value / 6);
    this.draw();
  }

  show(strokes, grow = 0) {
    Object.assign(this, { ink: strokes, grow });
    this.draw();
  }

  begin(point) {
    this.current = { tool: this.tool, size: Number(this.size.value), points: [this.snapped(point)] };
    // In a series, a stroke stays on the date that is shown, whose layers start at `firstLayer`.
    const layer = ({ value }) => this.firstLayer + Math.min(this.bandCount - 1, Math.max(0, Math.round(Number(value))));
    if (this.bandCount) this.current.bands = this.bands.map(layer);
    this.draw();
  }

  extend(point) {
    const { points, tool } = this.current;
    const next = this.snapped(point);
    if (String(next) !== String(points.at(-1))) points[tool === "rectangle" ? 1 : points.length] = next;
    this.draw();
  }

  /** The centre of the pixel under the pointer, so that the thinnest brush marks exactly that pixel. */
  snapped(point) {
    return point.map((value) => Math.floor(value) + 0.5);
  }

  end() {
    const stroke = this.current;
    this.current = null;
    this.onstroke(stroke);
  }

  dab(point) {
    this.begin(point);
    this.end();
  }

  cancel() {
    this.current = null;
    this.draw();
  }

  hover(point) {
    this.pointer = point && this.snapped(point);
    this.draw();
  }

  draw() {
    setText(this.sizeText, `${this.size.value} px`);
    if (!this.canvas.isConnected) return;
    const { box, scale, left, top } = this.camera.placement(this.canvas);
    this.canvas.width = box.width * devicePixelRatio;
    this.canvas.height = box.height * devicePixelRatio;
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.transform(scale, 0, 0, scale, left, top);
    pen.lineCap = pen.lineJoin = "round";
    for (const stroke of [...this.ink, this.current]) if (stroke?.points) this.trace(pen, stroke);
    pen.globalCompositeOperation = "source-over";
    if (this.pointer && this.tool !== "rectangle") outline(pen, this.pointer, this.size.value / 2, scale);
  }

  trace(pen, { tool, size, points }) {
    const erases = tool === "eraser";
    const grow = erases ? -this.grow : this.grow;
    pen.globalCompositeOperation = erases && this.rubsOut ? "destination-out" : "source-over";
    pen.fillStyle = pen.strokeStyle = erases ? "white" : YELLOW;
    if (tool === "rectangle") {
      const [[x0, y0], [x1, y1], rim] = [points[0], points.at(-1), 0.5 + grow];
      pen.fillRect(Math.min(x0, x1) - rim, Math.min(y0, y1) - rim, Math.abs(x1 - x0) + 2 * rim, Math.abs(y1 - y0) + 2 * rim);
      return;
    }
    pen.lineWidth = Math.max(1, size + 2 * grow);
    pen.beginPath();
    pen.moveTo(points[0][0] - 0.01, points[0][1]);
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
  }
}

/** Ctrl-Z, Ctrl-Y and the brackets, for an `editor` with `undo`, `redo` and a `brush`. */
export function paintingKeys(event, editor) {
  if (event.target.closest?.("textarea, input:not([type=range], [type=checkbox])")) return;
  const withControl = { z: () => (event.shiftKey ? editor.redo() : editor.undo()), y: () => editor.redo() };
  const plain = { "[": () => editor.brush.resize(-1), "]": () => editor.brush.resize(1) };
  const action = (event.ctrlKey || event.metaKey ? withControl : plain)[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
}

function outline(pen, centre, radius, scale) {
  for (const [colour, width] of [["black", 3], ["white", 1.5]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width / scale });
    pen.beginPath();
    pen.arc(...centre, radius, 0, 2 * Math.PI);
    pen.stroke();
  }
}
