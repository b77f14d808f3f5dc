// Plotly charts that are updated in place, so that they neither flicker nor lose their zoom.

import { element, reconcile, setText } from "./dom.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "autosize" };
const LABEL_PIXELS = 16;
const GRID = "rgba(128, 136, 150, 0.2)";
// While a run is live, the lesser charts take turns at this interval and leave the processor to the solver.
const TURN_MILLISECONDS = 550;
// A chart costs the browser far more than a picture does, so a paced run's pictures come twice as often.
const URGENT_MILLISECONDS = 150;

let loading;
function loadPlotly(src) {
  loading ??= new Promise((onload, onerror) => element("script", "", document.head, { src, onload, onerror }));
  return loading;
}

/** Plotly's own labels on a logarithmic axis are bare digits that crowd each other. */
function logTicks(values, pixels) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const [low, high] = [Math.min, Math.max].map((pick) => logs.reduce((a, b) => pick(a, b), logs[0]));
  const decade = pixels / (high - low);
  const fine = high - low > 0.7 ? "D2" : undefined;
  const dtick = decade < 4.5 * LABEL_PIXELS ? Math.ceil((1.5 * LABEL_PIXELS) / decade) : fine;
  const tickformat = low < -4 || high > 6 ? ".2~e" : ",.3~r";
  return { dtick, tickformat, minorloglabels: "complete" };
}

function themed({ layout, traces }, node) {
  const style = getComputedStyle(node);
  const room = { x: node.clientWidth / 3, y: Math.max(60, node.clientHeight - 50) };
  const large = node.closest(".ti-presenting") && node.clientWidth > 450 ? 1.5 : 1;
  const hasLegend = layout.showlegend || traces.length > 1;
  const axis = (letter, own) => ({
    gridcolor: GRID,
    linecolor: GRID,
    zeroline: false,
    automargin: own.type === "category", // Measuring labels makes Plotly draw everything twice.
    exponentformat: "e",
    ...(own.type === "log" && logTicks(traces.flatMap((trace) => trace[letter] ?? []), room[letter])),
    ...own,
    title: { standoff: 4, ...own.title },
  });
  return {
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { color: style.color, family: style.fontFamily, size: 12 * large },
    margin: { l: large * (layout.yaxis.title?.text ? 66 : 50), r: 14, t: large * (hasLegend ? 30 : 8), b: large * 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    hoverlabel: { bgcolor: style.getPropertyValue("--st-background-color") },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
    width: node.clientWidth,
    height: node.clientHeight,
    xaxis: axis("x", layout.xaxis),
    yaxis: axis("y", { hoverformat: ".4~g", ...layout.yaxis }),
  };
}

class Chart {
  constructor(key, report) {
    this.report = report;
    this.root = element("figure", "ti-chart");
    this.root.dataset.chart = key;
    const caption = element("figcaption", "", this.root);
    this.title = element("b", "", caption);
    this.note = element("span", "", caption);
    const area = element("div", "ti-plot-area", this.root);
    this.plot = element("div", "ti-plot", area);
    this.empty = element("div", "ti-empty", area);
    this.resizes = new ResizeObserver(() => this.draw());
    this.resizes.observe(area);
  }

  set(spec) {
    this.spec = spec;
    this.hasPoints = spec.traces.some((trace) => trace.x?.length);
    setText(this.title, spec.title);
    setText(this.note, spec.note);
    setText(this.empty, spec.empty);
    this.empty.hidden = this.hasPoints;
  }

  draw() {
    if (!window.Plotly || !this.spec || !this.plot.clientWidth) return;
    const figure = JSON.stringify({ data: this.spec.traces, layout: themed(this.spec, this.plot) });
    if (figure === this.drawn) return;
    this.drawn = figure;
    if (this.hasPoints) this.drawing = Plotly.react(this.plot, { ...JSON.parse(figure), config: CONFIG });
    else this.clear();
    if (this.hasPoints && this.spec.reports) this.drawing.then(() => this.reportClicks());
  }

  /** Tell Python of a click on a point, under the name in the spec's `reports`. The time tells repeats apart. */
  reportClicks() {
    this.plot.removeAllListeners?.("plotly_click");
    this.plot.on?.("plotly_click", ({ points: [{ x, y }] }) => this.report(this.spec.reports, [x, y, Date.now()]));
  }

  async clear() {
    await this.drawing; // Plotly throws if a chart is purged while it is being drawn.
    if (!this.hasPoints) window.Plotly?.purge(this.plot);
  }

  dispose() {
    this.resizes.disconnect();
    this.hasPoints = false;
    this.clear();
  }
}

export class Charts {
  constructor(root, plotlyUrl) {
    this.root = root;
    this.plotlyUrl = plotlyUrl;
    this.charts = new Map();
    this.turn = 0;
    this.turnAt = this.urgentAt = 0;
  }

  /** The first `urgent` charts are redrawn at every update. */
  async update(specs, urgent, report) {
    this.report = report;
    reconcile(this.charts, specs, this.root, (spec) => new Chart(spec.key, (...message) => this.report(...message)));
    const charts = specs.map((spec) => this.charts.get(spec.key));
    charts.forEach((chart, index) => chart.set(specs[index]));
    if (!charts.length) return;
    // Plotly is large: until there is something to plot, let the rest of the page appear first.
    if (!window.Plotly && !charts.some((chart) => chart.hasPoints)) await new Promise((go) => setTimeout(go, 300));
    await loadPlotly(this.plotlyUrl);
    const lesser = charts.slice(urgent).filter((chart) => chart.root.getBoundingClientRect().top < innerHeight - 120);
    if (urgent !== Infinity && performance.now() - this.urgentAt < URGENT_MILLISECONDS) return;
    this.urgentAt = performance.now();
    charts.slice(0, urgent).forEach((chart) => chart.draw());
    if (lesser.length && performance.now() - this.turnAt > TURN_MILLISECONDS) {
      this.turnAt = performance.now();
      lesser[this.turn++ % lesser.length].draw();
    }
  }
}
