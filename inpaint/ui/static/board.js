// A board is what Python redraws several times a second. Every part is optional:
//   layout  a class of board.css        status  {text, progress, busy}      viewer  see viewer.js
//   stats   [{key, value, note}]        charts  see figures.py                  retoucher  see retoucher.js
//   verdict {text, tone}
//   urgent  while a run is live, how many of the first charts are redrawn at every update

import { Charts } from "./charts.js";
import { element, reconcile, setText } from "./dom.js";
import "./page.js";
import { Presenter } from "./presenter.js";
import { Retoucher } from "./retoucher.js";
import { exchangeKey } from "./tab.js";
import { Viewer } from "./viewer.js";

const boards = new Map();
let stills = {};

const unpack = ({ data }) => JSON.parse(new TextDecoder().decode(data));

export class Board {
  constructor(parent, plotlyUrl) {
    this.root = element("div", "ti-board", parent);
    this.retoucherRoot = element("div", "ti-retoucher", this.root, { hidden: true });
    this.status = element("div", "ti-status", this.root);
    this.statusText = element("div", "", this.status, { role: "status" });
    this.progress = element("progress", "", this.status, { max: 1, ariaLabel: "Progress" });
    this.body = element("div", "", this.root);
    this.viewerRoot = element("div", "ti-viewer", this.body);
    this.verdict = element("p", "ti-verdict", this.body, { hidden: true });
    this.statsRoot = element("div", "ti-stats", this.body);
    this.stats = new Map();
    this.charts = new Charts(element("div", "ti-charts", this.body), plotlyUrl);
  }

  update(data, setStateValue) {
    this.body.className = `ti-body ti-${data.layout}`;
    this.showStatus(data.status);
    this.showStats(data.stats ?? []);
    this.verdict.hidden = !data.verdict;
    this.verdict.dataset.tone = data.verdict?.tone ?? "";
    setText(this.verdict, data.verdict?.text);
    this.redraw = () => this.update(data, setStateValue);
    if (data.viewer) {
      this.viewer ??= new Viewer(this.viewerRoot);
      if (data.layout === "bench") this.presenter ??= new Presenter(this.root, this.viewer.toolbar, () => this.redraw());
      this.viewer.update({ ...data.viewer, single: this.presenter?.on }, stills, setStateValue);
    }
    this.viewerRoot.hidden = !data.viewer;
    this.retoucherRoot.hidden = !data.retoucher;
    if (data.retoucher) {
      this.retoucher ??= new Retoucher(this.retoucherRoot);
      this.retoucher.update(data.retoucher, stills, setStateValue);
    }
    const charts = data.charts ?? [];
    this.charts.update(this.presenter?.choose(charts) ?? charts, data.urgent ?? Infinity, setStateValue);
  }

  showStatus(status) {
    this.status.hidden = !status;
    setText(this.statusText, status?.text);
    this.statusText.title = status?.text ?? "";
    if (status?.busy) this.progress.removeAttribute("value");
    else this.progress.value = status?.progress ?? 0;
  }

  showStats(specs) {
    reconcile(this.stats, specs, this.statsRoot, () => {
      const root = element("div", "ti-stat");
      return { root, parts: ["span", "b", "small"].map((tag) => element(tag, "", root)) };
    });
    for (const { key, value, note } of specs) {
      [key, value, note].forEach((text, index) => setText(this.stats.get(key).parts[index], text));
    }
  }

  dispose() {
    this.charts.update([], 0);
    this.viewer?.dispose();
    this.retoucher?.dispose();
    this.presenter?.dispose();
  }
}

export function drawBoard(component, plotlyUrl) {
  const parent = component.parentElement;
  if (!boards.has(parent)) boards.set(parent, new Board(parent, plotlyUrl));
  boards.get(parent).update(unpack(component), component.setStateValue);
  return () => setTimeout(disposeDetached);
}

// Streamlit also runs the clean-up of an update that a newer one overtook, while the board is still on the page.
function disposeDetached() {
  for (const [parent, board] of boards) {
    if (parent.isConnected) continue;
    board.dispose();
    boards.delete(parent);
  }
}

export function receiveStills(component) {
  const data = unpack(component);
  if ("id" in data && data.id === stills.id) return;
  stills = { ...stills, ...data };
  for (const board of boards.values()) (board.viewer ?? board.retoucher)?.showStills(stills);
}

export function greetTab(component) {
  exchangeKey(unpack(component), component.setStateValue);
}
