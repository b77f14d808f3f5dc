// Drawing on one layer of an SVG, in a problem's own coordinates. learn.css gives each class its look.

import { clamp, length, minus, plus, scaled } from "./algorithms.js";

export const [WIDTH, HEIGHT] = [440, 330];
const FAR = 1e5; // Pixels. A diverging iterate is drawn no further off than this.
const [CELL, LEVELS] = [5, 16];

export function svg(tag, className, parent, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries({ class: className, ...attributes })) node.setAttribute(name, value);
  parent.append(node);
  return node;
}

export class Sketch {
  /** `reduction` is how much smaller than the canvas it is shown, which rings and arrowheads make up for. */
  constructor(parent, className, reduction = 1) {
    this.root = svg("g", className, parent);
    this.reduction = reduction;
  }

  frame([left, bottom, width]) {
    Object.assign(this, { left, bottom, scale: WIDTH / width });
  }

  pixel([x, y]) {
    const place = [(x - this.left) * this.scale, HEIGHT - (y - this.bottom) * this.scale];
    return scaled(place, Math.min(1, FAR / length(place)));
  }

  point([x, y]) {
    return [this.left + x / this.scale, this.bottom + (HEIGHT - y) / this.scale];
  }

  clear() {
    this.root.replaceChildren();
  }

  line(points, className) {
    const places = points.map((point) => this.pixel(point).map((value) => value.toFixed(1)));
    svg("polyline", className, this.root, { points: places.join(" ") });
  }

  /** Dots are strokes of no length, so that hundreds are one element. */
  dots(points, className) {
    svg("path", `ti-dots ${className}`, this.root, { d: points.map((point) => `M${this.pixel(point)}h0`).join("") });
  }

  ring(point, className, r = 6) {
    const [cx, cy] = this.pixel(point);
    svg("circle", className, this.root, { cx, cy, r: r * this.reduction });
  }

  label(point, text, [dx, dy] = [9, -9]) {
    const [x, y] = this.pixel(point);
    svg("text", "", this.root, { x: x + dx, y: y + dy, "text-anchor": dx < 0 ? "end" : "start" }).textContent = text;
  }

  /** An arrow that has grown `share` of its way. */
  arrow(from, to, className, share = 1) {
    const [tail, tip] = [this.pixel(from), this.pixel(plus(from, minus(to, from), share))];
    const size = length(minus(tip, tail));
    if (size < 0.5) return;
    const back = scaled(minus(tail, tip), clamp(size / 2, 0, 8 * this.reduction) / size);
    const barb = (side) => plus(plus(tip, back), [-back[1], back[0]], side);
    svg("path", `ti-arrow ${className}`, this.root, { d: `M${tail}L${tip}M${barb(0.5)}L${tip}L${barb(-0.5)}` });
  }

  /** The whole line through the origin in this direction. */
  axis(direction, className = "ti-axis") {
    this.line([scaled(direction, -50), scaled(direction, 50)], className);
  }

  /** Contours by marching squares, spaced so that a quadratic's rings are evenly apart. */
  contours(height) {
    const grid = this.#sample(CELL, 0, height);
    const sorted = Float64Array.from(grid.flat()).sort();
    const [low, high] = [sorted[0], sorted[Math.floor(0.97 * sorted.length)]];
    const levels = Array.from({ length: LEVELS }, (_, index) => low + (high - low) * ((index + 1) / LEVELS) ** 2);
    let d = "";
    for (let row = 0; row + 1 < grid.length; row++) {
      for (let column = 0; column + 1 < grid[0].length; column++) {
        const corners = [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]];
        const heights = corners.map(([x, y]) => grid[y][x]);
        const [least, most] = [Math.min(...heights), Math.max(...heights)];
        for (const level of levels) if (least < level && level <= most) d += crossing(corners, heights, level);
      }
    }
    svg("path", "ti-contours", this.root, { d });
  }

  /** Colour the plane by the class that `kind` gives each point. */
  regions(kind) {
    const paths = {};
    this.#sample(CELL, CELL / 2, kind).forEach((kinds, row) => {
      kinds.forEach((name, column) => {
        paths[name] = `${paths[name] ?? ""}M${column * CELL},${row * CELL}h${CELL}v${CELL}h${-CELL}z`;
      });
    });
    for (const [name, d] of Object.entries(paths)) svg("path", `ti-region ${name}`, this.root, { d });
  }

  #sample(cell, offset, at) {
    const along = (size) => Array.from({ length: size / cell + 1 }, (_, index) => index * cell + offset);
    return along(HEIGHT).map((y) => along(WIDTH).map((x) => at(this.point([x, y]))));
  }
}

function crossing(corners, heights, level) {
  const cuts = corners.flatMap((corner, index) => {
    const next = (index + 1) % 4;
    if (heights[index] < level === heights[next] < level) return [];
    const share = (level - heights[index]) / (heights[next] - heights[index]);
    return [plus(corner, minus(corners[next], corner), share).map((value) => (value * CELL).toFixed(1))];
  });
  return cuts.map((cut, index) => `${index % 2 ? "L" : "M"}${cut}`).join("");
}
