// One framed picture. A layer is {src, box: [left, top, width, height]}, with the box in pixels of the full picture.

import { element, setText } from "./dom.js";

export class LayerStack {
  constructor(parent) {
    this.root = element("div", "ti-stack", parent);
    this.images = [];
  }

  show(layers, alt) {
    while (this.images.length > layers.length) this.images.pop().remove();
    layers.forEach((layer, index) => {
      // The browser keeps the old picture up until the new one is decoded, so nothing flickers.
      const image = (this.images[index] ??= element("img", "", this.root, { draggable: false, decoding: "sync" }));
      if (image.layer?.src !== layer.src) image.src = layer.src;
      Object.assign(image, { layer, alt });
    });
  }

  place({ scale, left, top }, camera) {
    const pixels = (...lengths) => lengths.map((length) => `${length}px`);
    const put = ({ style }, ...box) => ([style.left, style.top, style.width, style.height] = pixels(...box));
    put(this.root, left, top, camera.width * scale, camera.height * scale);
    for (const image of this.images) {
      put(image, ...image.layer.box.map((length) => length * scale));
      image.classList.toggle("ti-blocky", scale * devicePixelRatio > 2.5);
    }
  }
}

/** Layers that are ready drawn: each is a canvas with a `layer`. */
export class CanvasStack extends LayerStack {
  show(canvases) {
    this.images = canvases;
    this.root.replaceChildren(...canvases);
  }
}

export class Pane {
  constructor(key, Stack = LayerStack) {
    this.root = element("figure", "ti-pane");
    this.root.dataset.pane = key;
    const caption = element("figcaption", "", this.root);
    this.title = element("b", "", caption);
    this.note = element("span", "", caption);
    this.frame = element("div", "ti-frame", this.root, { tabIndex: 0, role: "group" });
    this.stacks = [new Stack(this.frame)];
    this.empty = element("div", "ti-empty", this.frame);
    this.marker = element("div", "ti-marker", this.frame, { hidden: true });
    this.scale = element("div", "ti-scale", this.frame, { hidden: true });
  }

  show({ title, note, empty, scale }, layers) {
    setText(this.title, title);
    setText(this.note, note);
    setText(this.empty, empty);
    this.frame.ariaLabel = `${title}. Plus and minus zoom, and the arrow keys pan.`;
    this.empty.hidden = layers.length > 0;
    this.scale.hidden = !scale;
    if (scale) {
      setText(this.scale, scale.text);
      this.scale.style.setProperty("--ramp", `linear-gradient(to right, ${scale.colours})`);
    }
    this.stacks[0].show(layers, title);
  }

  place(camera, pixel) {
    const placement = camera.placement(this.frame);
    for (const stack of this.stacks) stack.place(placement, camera);
    this.marker.hidden = !pixel || !this.empty.hidden;
    if (pixel) {
      this.marker.style.left = `${placement.left + (pixel[1] + 0.5) * placement.scale}px`;
      this.marker.style.top = `${placement.top + (pixel[0] + 0.5) * placement.scale}px`;
    }
  }
}

/** A pane with a second picture, uncovered by a slider. */
export class WipePane extends Pane {
  constructor(key, AfterStack = LayerStack) {
    super(key);
    const cover = element("div", "ti-cover");
    this.empty.before(cover);
    this.stacks.push(new AfterStack(cover));
    element("div", "ti-divider", this.frame);
    const slider = element("input", "ti-wipe", this.frame, { type: "range", step: 0.5, value: 50 });
    slider.ariaLabel = "Before and after";
    slider.oninput = () => this.frame.style.setProperty("--wipe", `${slider.value}%`);
  }
}
