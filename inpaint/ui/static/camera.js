// The zoom and centre that all panes share, and the gestures that move them. Points are in pixels of the full picture.

import { button, element } from "./dom.js";

const SETTLE_MILLISECONDS = 250;
const LARGEST_PIXEL = 48;
const CLOSE_UP_PIXELS = 48;
const CLICK_SLACK = 4;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export class Camera {
  constructor(onmove) {
    this.onmove = onmove;
  }

  frame(width, height) {
    if (width === this.width && height === this.height) return;
    Object.assign(this, { width, height, zoom: 1, x: width / 2, y: height / 2 });
  }

  /** The screen pixels to one picture pixel, and where the picture's corner lies within `node`. */
  placement(node) {
    const box = node.getBoundingClientRect();
    const scale = Math.min(box.width / this.width, box.height / this.height) * this.zoom;
    return { box, scale, left: box.width / 2 - this.x * scale, top: box.height / 2 - this.y * scale };
  }

  pointAt(node, { clientX, clientY }) {
    const { box, scale, left, top } = this.placement(node);
    return [(clientX - box.left - left) / scale, (clientY - box.top - top) / scale];
  }

  /** [left, top, right, bottom] of what `node` shows. */
  window(node) {
    const { box, scale, left, top } = this.placement(node);
    const [x, y] = [-left / scale, -top / scale];
    return [Math.floor(x), Math.floor(y), Math.ceil(x + box.width / scale), Math.ceil(y + box.height / scale)];
  }

  zoomBy(node, factor, [x, y] = [this.x, this.y]) {
    const fitted = this.placement(node).scale / this.zoom;
    const zoom = clamp(this.zoom * factor, 1, Math.max(1, LARGEST_PIXEL / fitted));
    this.x = x + ((this.x - x) * this.zoom) / zoom;
    this.y = y + ((this.y - y) * this.zoom) / zoom;
    this.zoom = zoom;
    this.panBy(node, 0, 0);
  }

  /** Centre on a point, near enough to see single pixels. */
  closeIn(node, x, y) {
    Object.assign(this, { x, y, zoom: Math.max(1, Math.max(this.width, this.height) / CLOSE_UP_PIXELS) });
    this.panBy(node, 0, 0);
  }

  panBy(node, right, down) {
    const { box, scale } = this.placement(node);
    const within = (centre, side, seen) => (seen >= side ? side / 2 : clamp(centre, seen / 2, side - seen / 2));
    this.x = within(this.x - right / scale, this.width, box.width / scale);
    this.y = within(this.y - down / scale, this.height, box.height / scale);
    this.onmove();
  }
}

/** Tells Python which part of the picture is in view once the camera rests, so that it can send detail. */
export class WindowReporter {
  seen = "null";

  watch(seen, report) {
    if (String(seen) === this.seen) return;
    this.seen = String(seen);
    this.dispose();
    this.settling = setTimeout(() => report("window", seen), SETTLE_MILLISECONDS);
  }

  dispose() {
    clearTimeout(this.settling);
  }
}

export function zoomButtons(toolbar, camera, frame) {
  const group = element("div", "ti-group", toolbar);
  button(group, "−", () => camera.zoomBy(frame(), 1 / 2), "Zoom out");
  button(group, "+", () => camera.zoomBy(frame(), 2), "Zoom in");
  button(group, "Fit", () => camera.zoomBy(frame(), 0));
}

/** Wheel, drag, pinch and keys on `node`. `tool()` gives the painter when one finger should paint instead of pan. */
export function attachGestures(node, camera, { tool, onpick }) {
  const pointers = new Map();
  let travelled = 0;
  let painting = null;

  node.addEventListener("wheel", (event) => {
    if (camera.zoom === 1 && event.deltaY >= 0) return; // Nothing to zoom out of: let the page scroll.
    event.preventDefault();
    camera.zoomBy(node, Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), camera.pointAt(node, event));
  });

  node.onpointerdown = (event) => {
    if (event.target.closest("input")) return;
    node.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    travelled = pointers.size > 1 ? Infinity : 0;
    painting?.cancel();
    painting = pointers.size === 1 && event.button === 0 && !event.shiftKey ? tool() : null;
    painting?.begin(camera.pointAt(node, event));
  };

  node.onpointermove = (event) => {
    tool()?.hover(camera.pointAt(node, event));
    const last = pointers.get(event.pointerId);
    if (!last) return;
    pointers.set(event.pointerId, event);
    if (painting) return painting.extend(camera.pointAt(node, event));
    const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    travelled += Math.hypot(right, down);
    const other = [...pointers.values()].find((pointer) => pointer !== event);
    if (!other) return camera.panBy(node, right, down);
    const gap = (pointer) => Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
    const middle = { clientX: (event.clientX + other.clientX) / 2, clientY: (event.clientY + other.clientY) / 2 };
    camera.panBy(node, right / 2, down / 2);
    camera.zoomBy(node, gap(event) / gap(last), camera.pointAt(node, middle));
  };

  node.onpointerup = node.onpointercancel = (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (event.type === "pointercancel") painting?.cancel();
    else if (painting) painting.end();
    else if (travelled < CLICK_SLACK) onpick(camera.pointAt(node, event));
    painting = null;
  };

  node.onpointerleave = () => tool()?.hover(null);

  node.onkeydown = (event) => {
    if (event.target !== node || event.ctrlKey || event.metaKey) return;
    const centre = [camera.x, camera.y];
    const action = {
      "+": () => camera.zoomBy(node, 1.5),
      "=": () => camera.zoomBy(node, 1.5),
      "-": () => camera.zoomBy(node, 1 / 1.5),
      0: () => camera.zoomBy(node, 0),
      ArrowLeft: () => camera.panBy(node, 30, 0),
      ArrowRight: () => camera.panBy(node, -30, 0),
      ArrowUp: () => camera.panBy(node, 0, 30),
      ArrowDown: () => camera.panBy(node, 0, -30),
      Enter: () => (tool() ? tool().dab(centre) : onpick(centre)),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  };
}
