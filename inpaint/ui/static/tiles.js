// Draws a layer and its tiles, each {src, at}, on one canvas: separate images would show hairlines when scaled.

import { element } from "./dom.js";

async function decode(src) {
  const image = element("img", "", null, { src });
  await image.decode();
  return image;
}

export class TiledLayers {
  decoded = new Map();
  canvases = new Map();
  turn = 0;

  /** A canvas for each layer, or null if a later call has overtaken this one. Only what changed is drawn. */
  async compose(layers, tiles) {
    const turn = ++this.turn;
    const sources = layers.flatMap((layer) => [layer, ...tiles[layer.id]]).map(({ src }) => src);
    this.decoded = new Map(sources.map((src) => [src, this.decoded.get(src) ?? decode(src)]));
    const images = new Map(await Promise.all([...this.decoded].map(async ([src, image]) => [src, await image])));
    if (turn !== this.turn) return null;
    this.canvases = new Map(layers.map((layer) => [layer.id, this.draw(layer, tiles[layer.id], images)]));
    return [...this.canvases.values()];
  }

  draw(layer, tiles, images) {
    const whole = images.get(layer.src);
    const size = { width: whole.naturalWidth, height: whole.naturalHeight };
    const canvas = this.canvases.get(layer.id) ?? element("canvas", "", null, { ...size, layer });
    const pen = canvas.getContext("2d");
    const [drawn, wanted] = [canvas.tiles, new Map(tiles.map((tile) => [String(tile.at), tile]))];
    const restarts = !drawn || [...drawn.keys()].some((place) => !wanted.has(place));
    if (restarts) pen.drawImage(whole, 0, 0);
    for (const [place, { src, at }] of wanted) {
      if (restarts || drawn.get(place)?.src !== src) pen.drawImage(images.get(src), ...at);
    }
    canvas.tiles = wanted;
    return canvas;
  }
}
