// An algorithm's geometry, with Play, Step, a start to drag, and its lines lit in turn. See `Geometry` in lesson.py.

import { button, element, setText } from "../dom.js";
import { clamp, plus } from "./algorithms.js";
import { SCENES } from "./scenes.js";
import { HEIGHT, Sketch, svg, WIDTH } from "./sketch.js";

const KEYS = { ArrowLeft: [-8, 0], ArrowRight: [8, 0], ArrowUp: [0, -8], ArrowDown: [0, 8] };
const MARGIN = 10;
const LENS = { reduction: 2.5, zoom: 3 };
// Lines a second. Play begins slowly enough to follow each line, and speeds up as the steps shrink.
const speed = (position) => 1.6 + 0.3 * position;
const STEP_SPEED = 4;

/** The whole path faintly, the part so far in bold, and the arrows of the current iteration. */
function drawRun(sketch, scene, view) {
  const { toy, start, iterations, done, current, line, within } = view;
  const flat = scene.flat ?? ((point) => point);
  sketch.clear();
  scene.marks?.(sketch, view);
  if (scene.trail !== false) {
    const path = [start, ...iterations.map(({ x }) => flat(x))];
    sketch.line(path, "ti-ghost");
    sketch.dots(path, "ti-future");
    sketch.line(path.slice(0, done + 1), "ti-trail");
    sketch.dots(path.slice(0, done + 1), "ti-past");
  }
  (current ? scene.arrows(current, toy) : []).slice(0, line + 1).forEach((arrows, index) => {
    for (const ends of arrows) sketch.arrow(...ends.map(flat), `ti-line-${index}`, Math.min(1, within - index));
  });
}

export class Player {
  /** `oniteration` hears each iteration that Play, Step or the scrubber reaches. */
  constructor(parent, geometry, oniteration) {
    Object.assign(this, { geometry, oniteration, scene: SCENES[geometry.scene], start: geometry.start });
    // Counted in lines of the algorithm; a fraction is a line under way.
    this.position = this.goal = 0;
    this.end = geometry.iterations * geometry.lines.length;
    this.root = element("figure", "ti-geometry", parent);
    const caption = element("figcaption", "", this.root);
    element("b", "", caption, { textContent: geometry.title });
    element("span", "", caption, { textContent: geometry.note });
    this.buildCanvas();
    this.buildTransport();
    this.readout = element("p", "ti-readout", this.root);
    const list = element("ol", "ti-algorithm", this.root);
    this.lines = geometry.lines.map(([code, comment], index) => {
      const line = element("li", `ti-line-${index}`, list);
      element("span", "", line, { textContent: code });
      element("small", "", line, { textContent: comment });
      return line;
    });
  }

  buildCanvas() {
    const canvas = svg("svg", "ti-canvas", this.root, { viewBox: `0 0 ${WIDTH} ${HEIGHT}` });
    const view = (parent, reduction) => ["ti-backdrop", "ti-run"].map((name) => new Sketch(parent, name, reduction));
    this.views = [view(canvas, 1)];
    this.sketch = this.views[0][1];
    if (this.scene.lens) {
      const [width, height] = [WIDTH / LENS.reduction, HEIGHT / LENS.reduction];
      const lens = svg("svg", "ti-lens", canvas, { x: WIDTH - width, width, height, viewBox: `0 0 ${WIDTH} ${HEIGHT}` });
      svg("rect", "", lens, { width: WIDTH, height: HEIGHT });
      svg("text", "", canvas, { x: WIDTH - width + 6, y: 16 }).textContent = `the minimum, × ${LENS.zoom}`;
      this.views.push(view(lens, LENS.reduction));
    }
    const name = "The start. Drag it, or use the arrow keys.";
    this.handle = svg("g", "ti-start", canvas, { tabindex: 0, role: "button", "aria-label": name });
    svg("circle", "ti-reach", this.handle, { r: 26 });
    svg("circle", "", this.handle, { r: 8 });
    const hint = svg("text", "", this.handle, { y: -14, "text-anchor": "middle" });
    hint.textContent = "drag me";
    const follow = ({ clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(canvas.getScreenCTM().inverse());
      hint.textContent = "start";
      this.moveStart([x, y]);
    };
    canvas.onpointerdown = (event) => {
      // A finger anywhere else scrolls the page.
      if (event.button || (event.pointerType === "touch" && !this.handle.contains(event.target))) return;
      canvas.setPointerCapture(event.pointerId);
      follow(event);
    };
    canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && follow(event);
    // Browsers disregard touch-action on the parts of an SVG.
    this.handle.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });
    this.handle.onkeydown = (event) => {
      if (!KEYS[event.key]) return;
      event.preventDefault();
      this.moveStart(plus(this.sketch.pixel(this.allowedStart), KEYS[event.key]));
    };
  }

  buildTransport() {
    const bar = element("div", "ti-toolbar", this.root);
    const group = element("div", "ti-group", bar);
    this.playButton = button(group, "Play", () => (this.playing ? this.travel(Math.ceil(this.position)) : this.play()));
    button(group, "Step", () => this.travel(Math.floor(this.playing ? this.position : this.goal) + 1));
    button(group, "Rewind", () => this.seek(0));
    const limits = { type: "range", min: 0, max: this.geometry.iterations, value: 0 };
    this.scrubber = element("input", "", bar, { ...limits, ariaLabel: "Iteration", hidden: Boolean(this.geometry.clock) });
    this.scrubber.oninput = () => this.seek(this.scrubber.valueAsNumber);
  }

  get iteration() {
    return Math.ceil(this.position / this.lines.length);
  }

  get allowedStart() {
    return this.scene.confine?.(this.start, this.toy) ?? this.start;
  }

  show(toy) {
    if (JSON.stringify(toy) === JSON.stringify(this.toy)) return;
    this.toy = toy;
    this.views.forEach(([backdrop, sketch], isLens) => {
      const window = isLens ? this.lensWindow() : this.geometry.window;
      [backdrop, sketch].forEach((layer) => layer.frame(window));
      backdrop.clear();
      this.scene.backdrop(backdrop, toy);
    });
    this.solve();
  }

  lensWindow() {
    const [x, y] = this.scene.lens(this.toy);
    const width = this.geometry.window[2] / (LENS.zoom * LENS.reduction);
    return [x - width / 2, y - (width * HEIGHT) / WIDTH / 2, width];
  }

  moveStart([x, y]) {
    this.start = this.sketch.point([clamp(x, MARGIN, WIDTH - MARGIN), clamp(y, MARGIN, HEIGHT - MARGIN)]);
    this.solve();
  }

  solve() {
    this.iterations = this.scene.run(this.toy, this.allowedStart, this.geometry.iterations);
    this.handle.setAttribute("transform", `translate(${this.sketch.pixel(this.allowedStart)})`);
    this.draw();
  }

  play() {
    if (this.position === this.end) this.position = 0;
    this.travel(this.end, true);
  }

  seek(iteration) {
    this.position = iteration * this.lines.length;
    this.travel(this.position);
  }

  travel(goal, playing = false) {
    cancelAnimationFrame(this.request);
    this.goal = Math.min(goal, this.end);
    let before = performance.now();
    const tick = () => {
      const now = performance.now();
      const moved = ((playing ? speed(this.position) : STEP_SPEED) * (now - before)) / 1000;
      [before, this.position] = [now, Math.min(this.goal, this.position + moved)];
      this.playing = playing && this.position < this.goal;
      this.draw();
      this.oniteration(this.iteration);
      if (this.position < this.goal) this.request = requestAnimationFrame(tick);
    };
    tick();
  }

  draw() {
    const { scene, toy, iterations, position, iteration, allowedStart: start } = this;
    const [done, current] = [Math.floor(position / this.lines.length), iterations[iteration - 1]];
    const within = position - (iteration - 1) * this.lines.length;
    const line = current ? Math.ceil(within) - 1 : -1;
    for (const [, sketch] of this.views) drawRun(sketch, scene, { toy, start, iterations, done, current, line, within });
    this.lines.forEach((node, index) => (node.ariaCurrent = index === line ? "step" : null));
    const last = `After ${iterations.length} iterations, ${scene.say(iterations.at(-1), toy)}.`;
    setText(this.readout, current ? `Iteration ${iteration}: ${scene.say(current, toy)}.` : last);
    this.scrubber.value = iteration;
    const label = this.playing ? "Pause" : "Play";
    if (this.playButton.title !== label) Object.assign(this.playButton, { textContent: label, title: label, ariaLabel: label });
  }

  dispose() {
    cancelAnimationFrame(this.request);
    this.root.remove();
  }
}
