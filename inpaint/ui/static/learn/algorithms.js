// The algorithms on problems of two or three unknowns. Each returns its iterations, with every point that they visit:
// `from` is the iterate going in, and `x` the one coming out. tests/ui/toys.py has each in NumPy.

export const plus = (a, b, times = 1) => a.map((value, index) => value + times * b[index]);
export const minus = (a, b) => plus(a, b, -1);
export const scaled = (a, times) => a.map((value) => value * times);
export const dot = (a, b) => a.reduce((sum, value, index) => sum + value * b[index], 0);
export const length = (a) => Math.hypot(...a);
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
export const polar = (angle, radius = 1) => [radius * Math.cos(angle), radius * Math.sin(angle)];

const soft = (s, c) => Math.max(s - c, 0);
const [SCAD, MCP] = [3.7, 3];

/** As inpaint/regularizers.py, of a singular value s and a cut-off c. */
export const PENALTIES = {
  nuclear: { value: (s, c) => c * s, prox: soft },
  "capped-l1": { value: (s, c) => c * Math.min(s, 2 * c), prox: (s, c) => (s > 2.5 * c ? s : soft(s, c)) },
  lsp: {
    value: (s, c) => c * c * Math.log1p(s / c),
    prox: (s, c) => (soft(s, c) + Math.sqrt(soft(s, c) * (soft(s, c) + 4 * c))) / 2,
  },
  scad: {
    value: (s, c) => c * Math.min(s, SCAD * c) - soft(Math.min(s, SCAD * c), c) ** 2 / (2 * (SCAD - 1)),
    prox: (s, c) => clamp(((SCAD - 1) * s - SCAD * c) / (SCAD - 2), soft(s, c), s),
  },
  mcp: {
    value: (s, c) => c * Math.min(s, MCP * c) - Math.min(s, MCP * c) ** 2 / (2 * MCP),
    prox: (s, c) => Math.min((soft(s, c) * MCP) / (MCP - 1), s),
  },
};

const gradient = ({ hessian, centre }, x) => hessian.map((row) => dot(row, minus(x, centre)));
const misfit = (toy, x) => dot(gradient(toy, x), minus(x, toy.centre)) / 2;
const shrink = ({ penalty }, x, cutoff) => x.map((s) => Math.sign(s) * PENALTIES[penalty].prox(Math.abs(s), cutoff));

export function objective(toy, x) {
  const charge = (s) => PENALTIES[toy.penalty].value(Math.abs(s), toy.weight);
  if (toy.normals) return misfit(toy, x) + toy.normals.reduce((sum, normal) => sum + charge(dot(normal, x)) / 2, 0);
  return misfit(toy, x) + charge(x[0]) + charge(x[1]);
}

function iterate(count, first, advance) {
  const iterations = [first];
  while (iterations.length <= count) iterations.push(advance(iterations.at(-1), iterations.length));
  return iterations.slice(1);
}

/** Proximal gradient, with momentum "none", "always" or "restart". */
export function descend(toy, start, count) {
  return iterate(count, { from: start, x: start, streak: 0, value: Infinity }, (last) => {
    const momentum = toy.momentum === "none" ? 0 : last.streak / (last.streak + 3);
    const ahead = plus(last.x, minus(last.x, last.from), momentum);
    const stepped = plus(ahead, gradient(toy, ahead), -toy.step);
    const x = shrink(toy, stepped, toy.step * toy.weight);
    const value = objective(toy, x);
    const rose = value > last.value + 1e-12; // Less is rounding.
    const restarted = rose && toy.momentum === "restart";
    return { from: last.x, ahead, stepped, x, value, rose, restarted, streak: restarted ? 0 : last.streak + 1 };
  });
}

/** Where `descend` ends, at a step of one with no momentum. It is written out, since it runs for every pixel. */
export function settle({ hessian: [[a, b], [, d]], centre, penalty, weight }, [x, y]) {
  const prox = (s) => Math.sign(s) * PENALTIES[penalty].prox(Math.abs(s), weight);
  for (let count = 0, moved = 1; count < 2000 && moved > 1e-7; count++) {
    const p = x - centre[0], q = y - centre[1];
    const nextX = prox(x - a * p - b * q), nextY = prox(y - b * p - d * q);
    moved = Math.abs(nextX - x) + Math.abs(nextY - y);
    x = nextX;
    y = nextY;
  }
  return [x, y];
}

/** ADMM. The iterate `x` is the shrunk copy, the lesson's Z. */
export function admm(toy, start, count) {
  const { rho, hessian } = toy;
  const [a, b, d] = [hessian[0][0] + rho, hessian[0][1], hessian[1][1] + rho];
  const solve = ([p, q]) => scaled([d * p - b * q, a * q - b * p], 1 / (a * d - b * b));
  return iterate(count, { x: start, owed: [0, 0] }, (last) => {
    const anchor = minus(last.x, last.owed);
    const fitted = minus(anchor, solve(gradient(toy, anchor)));
    const pushed = plus(fitted, last.owed);
    const x = shrink(toy, pushed, toy.weight / rho);
    const [primal, dual] = [length(minus(fitted, x)), rho * length(minus(x, last.x))];
    return { from: last.x, anchor, fitted, pushed, x, owed: minus(pushed, x), primal, dual };
  });
}

/** The proximal map of cutoff · mean |normal · x|, by coordinate ascent on its dual. */
export function jointProx(normals, point, cutoff) {
  const [limit, pulls] = [cutoff / normals.length, normals.map(() => 0)];
  let x = point;
  for (let sweep = 0; sweep < 30; sweep++) {
    normals.forEach((normal, index) => {
      const pull = clamp(pulls[index] + dot(normal, x), -limit, limit);
      [x, pulls[index]] = [plus(x, normal, pulls[index] - pull), pull];
    });
  }
  return x;
}

/** Proximal gradient by the proximal average, or with `exact` by the true map. */
export function average(toy, start, count, exact = false) {
  const cutoff = toy.step * toy.weight;
  return iterate(count, { x: start }, (last) => {
    const stepped = plus(last.x, gradient(toy, last.x), -toy.step);
    const each = toy.normals.map((normal) => plus(stepped, normal, -clamp(dot(normal, stepped), -cutoff, cutoff)));
    const joint = jointProx(toy.normals, stepped, cutoff);
    return { from: last.x, stepped, each, joint, x: exact ? joint : scaled(plus(...each), 1 / 2) };
  });
}

/**
 * A symmetric matrix as a point (p, q, t), at which distance is the Frobenius norm. The eigenvalues are
 * (t ± |(p, q)|) / √2, so the nuclear norm is √2 · max(|t|, |(p, q)|): its ball is a cylinder.
 */
export const asPoint = ([[a, b], [, c]]) => scaled([a - c, 2 * b, a + c], Math.SQRT1_2);

export function nearestInBall([p, q, t], radius) {
  const half = radius * Math.SQRT1_2;
  return [...scaled([p, q], Math.min(1, half / Math.hypot(p, q))), clamp(t, -half, half)];
}

/** Frank-Wolfe on ½‖X − target‖². `gap` and `excess` are those of the iterate going in. */
export function frankWolfe({ target, radius }, start, count) {
  const [goal, half] = [asPoint(target), radius * Math.SQRT1_2];
  const value = (x) => length(minus(x, goal)) ** 2 / 2;
  return iterate(count, { x: start }, ({ x: from }) => {
    const downhill = minus(goal, from);
    const atom = [...polar(Math.atan2(downhill[1], downhill[0]), half), downhill[2] < 0 ? -half : half];
    const direction = minus(atom, from);
    const gap = dot(downhill, direction);
    const share = clamp(gap / dot(direction, direction) || 0, 0, 1);
    const excess = value(from) - value(nearestInBall(goal, radius));
    return { from, atom, gap, excess, share, x: plus(from, direction, share) };
  });
}

/** The power method on matrices with singular values 1 and `ratio`, whose top vector turns from `first` to `last`. */
export function power(toy, start, count) {
  const guess = length(start) ? scaled(start, 1 / length(start)) : [1, 0];
  return iterate(count, { x: guess }, (before, iteration) => {
    const angle = toy.last + (toy.first - toy.last) * toy.settling ** iteration;
    const [top, across] = [polar(angle), polar(angle + Math.PI / 2)];
    const from = toy.warm ? before.x : guess;
    const passes = iterate(toy.passes, from, (v) => {
      const product = plus(scaled(top, dot(top, v)), across, toy.ratio ** 2 * dot(across, v));
      return scaled(product, 1 / length(product));
    });
    const x = passes.at(-1);
    return { from, angle, passes, x, error: Math.atan2(Math.abs(dot(across, x)), Math.abs(dot(top, x))) };
  });
}
