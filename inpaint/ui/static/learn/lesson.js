// A lesson's controls, geometry and board. Python sends a frame for every setting (frames.py), so a drag needs no
// server. Only a control that is `on_demand` asks for more.

import { Board } from "../board.js";
import { element, setText } from "../dom.js";
import { Controls } from "./controls.js";
import { Player } from "./player.js";

const CLOCK_RULE = { type: "line", yref: "paper", y0: 0, y1: 1, line: { color: "#8a919e", width: 1.5 } };
// Browsers limit how often the address may change.
const ADDRESS_MILLISECONDS = 150;
// While Play runs, the chart's rule moves no more often than this, and leaves the time to the geometry.
const RULE_MILLISECONDS = 120;

const stages = new Map();

function unshare(item, parts) {
  if (item === null || typeof item !== "object") return item;
  if (Array.isArray(item)) return typeof item[0] === "object" ? item.map((each) => unshare(each, parts)) : item;
  if ("part" in item) return unshare(parts[item.part], parts);
  return Object.fromEntries(Object.entries(item).map(([key, value]) => [key, unshare(value, parts)]));
}

class Stage {
  constructor(parent, plotlyUrl) {
    this.root = element("div", "ti-board ti-classroom", parent);
    this.controlsRoot = element("div", "ti-controls", this.root);
    this.finding = element("p", "ti-finding", this.root, { role: "status" });
    const figures = element("div", "ti-figures", this.root);
    this.playerRoot = element("div", "ti-player", figures);
    this.board = new Board(figures, plotlyUrl);
  }

  update(text, ask) {
    this.ask = ask;
    if (text === this.text) return;
    const { values, deck } = JSON.parse((this.text = text));
    if (deck.lesson !== this.deck?.lesson) {
      this.player?.dispose();
      this.player = deck.geometry && new Player(this.playerRoot, deck.geometry, (count) => this.follow(count));
      this.marked = 0;
    }
    // The same controls stay, and so keep the keyboard's focus.
    if (JSON.stringify(deck.controls) !== JSON.stringify(this.deck?.controls)) {
      this.controls = new Controls(this.controlsRoot, deck.controls, (spec, value) => this.change(spec, value));
    }
    clearTimeout(this.addressing);
    Object.assign(this, { values, deck });
    this.root.dataset.lesson = deck.lesson;
    this.root.ariaBusy = null;
    this.draw();
    if (deck.geometry?.clock) this.player.seek(Number(values[deck.geometry.clock]));
  }

  change({ name, on_demand }, value) {
    if (value === this.values[name]) return;
    this.values[name] = value;
    if (on_demand) return this.fetch();
    if (name === this.deck.geometry?.clock) this.player.seek(Number(value));
    this.refresh();
  }

  fetch() {
    this.controls.show(this.values);
    this.root.ariaBusy = "true";
    this.text = null;
    // With the address already changed, Streamlit adds no entry to the history.
    this.ask("query", this.writeAddress());
  }

  follow(iteration) {
    const { clock } = this.deck.geometry;
    if (clock) {
      const value = String(Math.max(1, iteration));
      if (value === this.values[clock]) return;
      this.values[clock] = value;
      this.refresh();
    } else if (iteration !== this.marked) {
      this.marked = iteration;
      this.ruling ??= setTimeout(() => ((this.ruling = null), this.draw()), RULE_MILLISECONDS);
    }
  }

  refresh() {
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.draw());
    clearTimeout(this.addressing);
    const { href } = location;
    // If the visitor has gone Back or to another page meanwhile, the address is no longer this lesson's.
    this.addressing = setTimeout(() => href === location.href && this.writeAddress(), ADDRESS_MILLISECONDS);
  }

  writeAddress() {
    const query = { lesson: this.deck.lesson, ...this.controls.query(this.values) };
    history.replaceState(history.state, "", `?${new URLSearchParams(query)}`);
    return query;
  }

  draw() {
    const { frames, parts, geometry } = this.deck;
    const frame = unshare(frames[this.controls.show(this.values)], parts);
    const at = geometry?.clock ? Number(this.values[geometry.clock]) : this.marked;
    if (at) frame.charts[0].layout.shapes = [{ ...CLOCK_RULE, x0: at, x1: at }];
    setText(this.finding, frame.finding);
    this.player?.show(frame.toy);
    this.board.update(frame, () => {});
  }

  dispose() {
    [this.addressing, this.ruling].forEach(clearTimeout);
    cancelAnimationFrame(this.request);
    this.player?.dispose();
    this.board.dispose();
  }
}

export function drawLesson({ parentElement, data, setTriggerValue }, plotlyUrl) {
  if (!stages.has(parentElement)) stages.set(parentElement, new Stage(parentElement, plotlyUrl));
  stages.get(parentElement).update(new TextDecoder().decode(data), setTriggerValue);
  return () => setTimeout(disposeDetached);
}

function disposeDetached() {
  for (const [parent, stage] of stages) {
    if (parent.isConnected) continue;
    stage.dispose();
    stages.delete(parent);
  }
}
