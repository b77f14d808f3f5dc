"""L-BFGS in float32.

SciPy's works in float64 and supports bounds, and on a CP model's factors its own bookkeeping costs more than the loss.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from inpaint.linalg.layout import Floats

_PAIRS = 6
_MOST_BACKTRACKS = 12


def minimise(
    function: Callable[[Floats], tuple[float, Floats]], start: Floats, scale: Floats, steps: int, tolerance: float
) -> Floats:
    """Return a point no worse than `start`, after `steps` steps or once one lowers the value by less than `tolerance`.

    `function` returns a value and its gradient. `scale` is a guess at the inverse Hessian's diagonal.
    """
    point, (value, gradient) = start, function(start)
    pairs: deque[tuple[Floats, Floats, float]] = deque(maxlen=_PAIRS)
    for _ in range(steps):
        step = _direction(gradient, pairs, scale)
        for _ in range(_MOST_BACKTRACKS):
            new_value, new_gradient = function(point + step)
            if new_value <= value + 1e-4 * min(float(step @ gradient), 0):
                break
            step *= np.float32(0.3)
        else:
            break
        change = new_gradient - gradient
        if (curvature := float(step @ change)) > 1e-30:
            pairs.append((step, change, curvature))
        settled = value - new_value <= tolerance * abs(new_value)
        point, value, gradient = point + step, new_value, new_gradient
        if settled:
            break
    return point


def _direction(gradient: Floats, pairs: deque[tuple[Floats, Floats, float]], scale: Floats) -> Floats:
    """Return the quasi-Newton step, by the two-loop recursion."""
    direction, shares = -gradient, []
    for step, change, curvature in reversed(pairs):
        shares.append(float(step @ direction) / curvature)
        direction -= shares[-1] * change
    direction *= scale
    if pairs:
        _, change, curvature = pairs[-1]
        direction *= curvature / max(float(change @ (scale * change)), 1e-30)
    for (step, change, curvature), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - float(change @ direction) / curvature) * step
    return direction
