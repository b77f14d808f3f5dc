// How each algorithm is drawn. A scene has:
//   run(toy, start, count)     its iterations            backdrop(sketch, toy)   what does not depend on the start
//   arrows(iteration)          for each line of the algorithm, the [from, to] pairs that it draws
//   say(iteration, toy)        the figures of an iteration
// and may have:
//   flat(point)                where a point is drawn    confine(start, toy)     the nearest start that is allowed
//   marks(sketch, view)        anything more; `view` is {toy, start, iterations, done, current, line}
//   lens(toy)                  a point to magnify in a corner
//   trail: false               if it draws its own path

import * as maths from "./algorithms.js";

const { length, minus, objective, plus, polar, scaled } = maths;

const figure = (value) => (Math.abs(value) < 1e-9 ? "0" : String(Number(value.toPrecision(2))));
const circle = (at, from = 0, to = 2 * Math.PI) =>
  Array.from({ length: 61 }, (_, index) => at(from + ((to - from) * index) / 60));

function plane(sketch, toy) {
  sketch.contours((x) => objective(toy, x));
  sketch.axis([1, 0]);
  sketch.axis([0, 1]);
  sketch.label([sketch.point([440, 0])[0], 0], "x₁", [-6, -6]);
  sketch.label([0, sketch.point([0, 0])[1]], "x₂", [6, 15]);
}

const minimisers = new WeakMap();
/** Of a convex toy, by a long run at a safe step. */
function minimiser(toy) {
  const safe = { ...toy, step: 1, momentum: "restart" };
  const search = () => (toy.normals ? maths.average(safe, [0, 0], 80, true) : maths.descend(safe, [0, 0], 400));
  if (!minimisers.has(toy)) minimisers.set(toy, search().at(-1).x);
  return minimisers.get(toy);
}

function bowl(sketch, toy) {
  plane(sketch, toy);
  sketch.ring(minimiser(toy), "ti-goal", 4);
}

const above = (toy, x) => `the objective is ${figure(objective(toy, x) - objective(toy, minimiser(toy)))} above its least`;

const descent = {
  run: maths.descend,
  backdrop: bowl,
  arrows: ({ from, stepped, x }) => [[[from, stepped]], [[stepped, x]]],
  say: ({ x }, toy) => above(toy, x),
};

const momentum = {
  ...descent,
  lens: minimiser,
  arrows: ({ from, ahead, stepped, x }) => [[[from, ahead]], [[ahead, stepped]], [[stepped, x]], []],
  marks(sketch, { toy, start, iterations, done }) {
    const plain = maths.descend({ ...toy, momentum: "none" }, start, iterations.length).map(({ x }) => x);
    sketch.line([start, ...plain], "ti-rival");
    if (done) sketch.ring(plain[done - 1], "ti-rival", 4);
    for (const { x } of iterations.slice(0, done).filter(({ restarted }) => restarted)) sketch.ring(x, "ti-line-3", 8);
  },
  say: ({ x, rose, restarted }, toy) => above(toy, x) + (restarted ? ". It rose: restart" : rose ? ", and rising" : ""),
};

function basin([first, second]) {
  if (first && second) return { name: "ti-neither", words: "with both values kept" };
  if (first) return { name: "ti-line-0", words: "on the axis of x₁" };
  return second ? { name: "ti-line-1", words: "on the axis of x₂" } : { name: "ti-neither", words: "at zero" };
}

const basins = {
  ...descent,
  backdrop(sketch, toy) {
    sketch.regions((start) => basin(maths.settle(toy, start)).name);
    plane(sketch, toy);
  },
  marks(sketch, { toy, start }) {
    sketch.ring(maths.settle(toy, start), "ti-goal", 4);
  },
  say({ x, value }, toy) {
    const end = maths.settle(toy, x);
    return `the objective is ${value.toFixed(2)}. It will end at ${objective(toy, end).toFixed(2)}, ${basin(end).words}`;
  },
};

const admm = {
  run: maths.admm,
  backdrop: bowl,
  arrows: ({ from, fitted, x }) => [[[from, fitted]], [[fitted, x]], []],
  marks(sketch, { iterations, done, current, line }) {
    for (const { fitted } of iterations.slice(0, done)) sketch.ring(fitted, "ti-line-0 ti-thin", 3.5);
    if (line < 2) return;
    sketch.arrow([0, 0], current.owed, "ti-line-2");
    sketch.label(current.owed, "U");
  },
  say: ({ primal, dual }) => `the primal residual is ${figure(primal)}, and the dual ${figure(dual)}`,
};

const average = {
  run: maths.average,
  backdrop(sketch, toy) {
    sketch.contours((x) => objective(toy, x));
    for (const [x, y] of toy.normals) sketch.axis([-y, x]);
    sketch.ring(minimiser(toy), "ti-goal", 4);
    sketch.label(minimiser(toy), "optimum", [-8, -8]);
  },
  arrows: ({ from, stepped, each, x }) => [[[from, stepped]], each.map((y) => [stepped, y]), each.map((y) => [y, x])],
  marks: (sketch, { current, line }) => line === 2 && sketch.ring(current.joint, "ti-line-3", 8),
  say: ({ x, joint }, toy) => `the mean is ${figure(length(minus(x, joint)))} from the true map, and ${above(toy, x)}`,
};

// The cylinder is seen from a little above, and the start lies in the upright plane that faces the viewer.
const TILT = 0.4;
const flat = ([p, q, t]) => [p, t * Math.cos(TILT) + q * Math.sin(TILT)];

const frankWolfe = {
  flat,
  confine: ([x, y], { radius }) => flat(maths.nearestInBall([x, 0, y / Math.cos(TILT)], radius)),
  run: (toy, [x, y], count) => maths.frankWolfe(toy, [x, 0, y / Math.cos(TILT)], count),
  backdrop(sketch, { target, radius }) {
    const [goal, half] = [maths.asPoint(target), radius * Math.SQRT1_2];
    const rim = (t, ...arc) => circle((angle) => flat([...polar(angle, half), t]), ...arc);
    sketch.contours((x) => length(minus(x, flat(goal))) ** 2);
    sketch.line([...rim(half, 0, Math.PI), ...rim(-half, Math.PI), flat([half, 0, half])], "ti-solid");
    sketch.line(rim(half), "ti-rim");
    sketch.line(rim(-half, Math.PI), "ti-rim");
    sketch.line(rim(-half, 0, Math.PI), "ti-rim ti-behind");
    sketch.ring(flat(maths.nearestInBall(goal, radius)), "ti-goal", 4);
    sketch.ring(flat(goal), "ti-rival", 4);
    sketch.label(flat(goal), "target");
    sketch.label(flat([half, 0, half]), "+τ uuᵀ", [8, 4]);
    sketch.label(flat([half, 0, -half]), "−τ uuᵀ", [8, 4]);
  },
  arrows: ({ from, atom, x }, { target }) => [[[from, maths.asPoint(target)]], [[from, atom]], [[from, x]]],
  marks(sketch, { current, line }) {
    if (line < 1) return;
    sketch.ring(flat(current.atom), "ti-line-1");
    sketch.label(flat(current.atom), "S", [-9, -9]);
  },
  say: ({ gap, excess, share }) => `the gap is ${figure(gap)}, the true distance ${figure(excess)}, and γ is ${figure(share)}`,
};

const power = {
  trail: false,
  run: maths.power,
  confine: (start) => (length(start) ? scaled(start, 1 / length(start)) : [1, 0]),
  backdrop: (sketch) => sketch.line(circle(polar), "ti-axis"),
  arrows: ({ from, passes }) => [[], [[[0, 0], from]], passes.map((v) => [[0, 0], v])],
  marks(sketch, { toy, iterations, done, current }) {
    const angle = current?.angle ?? toy.first;
    const [top, across] = [polar(angle), polar(angle + Math.PI / 2, toy.ratio)];
    const outwards = (index) => 1 - 0.8 * 0.9 ** index;
    const side = Math.sign(maths.dot(iterations.at(-1).x, polar(toy.last))) || 1;
    const guesses = iterations.map(({ x }, index) => scaled(x, outwards(index)));
    sketch.line(circle((turn) => plus(scaled(top, Math.cos(turn)), across, Math.sin(turn))), "ti-solid ti-line-0");
    sketch.axis(top, "ti-line-0 ti-behind");
    sketch.label(scaled(top, 1.05), "true v₁");
    sketch.line(iterations.map((each, index) => polar(each.angle, side * outwards(index))), "ti-rival");
    sketch.line(guesses, "ti-ghost");
    sketch.dots(guesses.slice(0, done), "ti-past");
  },
  say: ({ error }) => `v is ${figure((error * 180) / Math.PI)}° from the true singular vector`,
};

export const SCENES = { descent, momentum, basins, admm, average, frankWolfe, power };
