// The mask painter. It sends strokes, which Python turns into the mask; only those still on their way are drawn here.

import { button, choices, element, setText } from "./dom.js";

const TOOLS = { brush: "Brush", eraser: "Eraser", rectangle: "Rectangle", move: "Move" };
const INK = { brush: "rgb(255 221 0 / 0.67)", rectangle: "rgb(255 221 0 / 0.67)", eraser: "rgb(255 255 255 / 0.6)" };

export class Painter {
  constructor(parent, camera, onchange) {
    Object.assign(this, { camera, onchange, strokes: [], undone: [], confirmed: 0 });
    this.root = element("div", "ti-toolbar", parent);
    this.tools = choices(this.root, "Tool", TOOLS, (tool) => this.choose(tool));
    const label = element("label", "", this.root, { textContent: "Size" });
    this.size = element("input", "", label, { type: "range", min: 1, ariaLabel: "Brush size" });
    this.sizeText = element("output", "", label);
    this.size.oninput = () => this.refresh();
    const history = element("div", "ti-group", this.root);
    this.undoButton = button(history, "Undo", () => this.undo());
    this.redoButton = button(history, "Redo", () => this.redo());
    button(history, "Clear", () => this.commit({ tool: "clear" }));
    this.bandLabel = element("label", "", this.root, { textContent: "Bands" });
    this.bands = ["First band painted", "Last band painted"].map((ariaLabel) =>
      element("input", "", this.bandLabel, { type: "number", min: 0, ariaLabel }),
    );
    this.canvas = element("canvas", "ti-ink");
    this.choose("brush");
  }

  choose(tool) {
    this.tool = tool;
    this.tools.press(tool);
  }

  /** `painting` names what is being painted on; its strokes are taken from Python only when it changes. */
  update({ painting, strokes, bands }) {
    if (painting !== this.painting) {
      Object.assign(this, { painting, strokes: [...strokes], undone: [] });
      const side = Math.max(this.camera.width, this.camera.height);
      this.size.max = Math.max(16, Math.round(side / 8));
      this.size.value = Math.max(1, Math.round(side / 50));
      this.bandCount = bands;
      this.bandLabel.hidden = !bands;
      this.bands.forEach((input, end) => Object.assign(input, { max: bands - 1, value: end * (bands - 1) }));
    }
    this.confirmed = strokes.length;
    this.refresh();
  }

  begin(point) {
    this.current = { tool: this.tool, size: Number(this.size.value), points: [this.snapped(point)] };
    if (this.bandCount) this.current.bands = this.bands.map((input) => Math.round(Number(input.value)));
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
    this.commit(stroke);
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
    setText(this.sizeText, `${this.size.value} px`);
    this.undoButton.disabled = !this.strokes.length;
    this.redoButton.disabled = !this.undone.length;
    this.draw();
  }

  draw() {
    if (!this.canvas.isConnected) return;
    const { box, scale, left, top } = this.camera.placement(this.canvas);
    this.canvas.width = box.width * devicePixelRatio;
    this.canvas.height = box.height * devicePixelRatio;
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.transform(scale, 0, 0, scale, left, top);
    pen.lineCap = pen.lineJoin = "round";
    for (const stroke of [...this.strokes.slice(this.confirmed), this.current]) if (stroke?.points) trace(pen, stroke);
    if (this.pointer && this.tool !== "rectangle") outline(pen, this.pointer, this.size.value / 2, scale);
  }
}

function trace(pen, { tool, size, points }) {
  pen.fillStyle = pen.strokeStyle = INK[tool];
  if (tool === "rectangle") {
    const [[x0, y0], [x1, y1]] = [points[0], points.at(-1)];
    pen.fillRect(Math.min(x0, x1) - 0.5, Math.min(y0, y1) - 0.5, Math.abs(x1 - x0) + 1, Math.abs(y1 - y0) + 1);
    return;
  }
  pen.lineWidth = size;
  pen.beginPath();
  pen.moveTo(points[0][0] - 0.01, points[0][1]);
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}

function outline(pen, centre, radius, scale) {
  for (const [colour, width] of [["black", 3], ["white", 1.5]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width / scale });
    pen.beginPath();
    pen.arc(...centre, radius, 0, 2 * Math.PI);
    pen.stroke();
  }
}
