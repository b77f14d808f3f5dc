"""The lessons' toy algorithms in NumPy, on matrices and with the library's penalties, to check the browser's against.

Each yields, for every iteration, the values that static/learn/algorithms.js gives the same names.
"""

from itertools import count, product

import numpy as np

from inpaint.regularizers import REGULARIZERS


def gradient(toy, x):
    return np.array(toy["hessian"]) @ (x - toy["centre"])


def objective(toy, x):
    sizes, share = (np.abs(toy["normals"] @ x), 1 / 2) if "normals" in toy else (np.abs(x), 1)
    penalty = REGULARIZERS[toy["penalty"]](toy["weight"]).penalty(sizes).sum()
    return gradient(toy, x) @ (x - toy["centre"]) / 2 + share * penalty


def shrink(toy, x, cutoff):
    left, values, right = np.linalg.svd(np.diag(x))
    return np.diag(left * REGULARIZERS[toy["penalty"]](cutoff).prox(values) @ right)


def descend(toy, start):
    x = before = np.array(start)
    streak, last = 0, np.inf
    while True:
        ahead = x + (toy["momentum"] != "none") * streak / (streak + 3) * (x - before)
        stepped = ahead - toy["step"] * gradient(toy, ahead)
        before, x = x, shrink(toy, stepped, toy["step"] * toy["weight"])
        value = objective(toy, x)
        restarted = toy["momentum"] == "restart" and value > last + 1e-12
        streak, last = 0 if restarted else streak + 1, value
        yield {"ahead": ahead, "stepped": stepped, "x": x, "value": value, "restarted": restarted}


def admm(toy, start):
    hessian, rho, z, u = np.array(toy["hessian"]), toy["rho"], np.array(start), np.zeros(2)
    while True:
        x = np.linalg.solve(hessian + rho * np.eye(2), hessian @ toy["centre"] + rho * (z - u))
        before, z = z, shrink(toy, x + u, toy["weight"] / rho)
        u = u + x - z
        residuals = {"primal": np.linalg.norm(x - z), "dual": rho * np.linalg.norm(z - before)}
        yield {"fitted": x, "x": z, "owed": u, **residuals}


def true_prox(normals, point, cutoff):
    """The best of the points that are stationary on some piece of the penalty."""
    candidates = [point - cutoff / 2 * np.dot(signs, normals) for signs in product((-1, 1), repeat=2)]
    candidates += [each - (normal @ each) * normal for each in candidates for normal in normals] + [0 * point]
    return min(candidates, key=lambda x: np.sum((x - point) ** 2) / 2 + cutoff * np.abs(normals @ x).mean())


def average(toy, start):
    x, normals, cutoff = np.array(start), np.array(toy["normals"]), toy["step"] * toy["weight"]
    while True:
        z = x - toy["step"] * gradient(toy, x)
        along = normals @ z
        each = z + (np.sign(along) * REGULARIZERS["nuclear"](cutoff).prox(np.abs(along)) - along)[:, None] * normals
        x = each.mean(axis=0)
        yield {"stepped": z, "each": each, "joint": true_prox(normals, z, cutoff), "x": x}


def frank_wolfe(toy, start):
    """On symmetric matrices, of which the browser's points are the coordinates in an orthonormal basis."""
    basis = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[1, 0], [0, 1]]]) / np.sqrt(2)
    x, target, radius = np.tensordot(start, basis, 1), np.array(toy["target"]), toy["radius"]
    values = np.linalg.svd(target, compute_uv=False)
    cut = max(0, values[0] - radius, (values.sum() - radius) / 2)
    least = np.sum(np.minimum(values, cut) ** 2) / 2
    while True:
        left, _, right = np.linalg.svd(x - target)
        atom = -radius * np.outer(left[:, 0], right[0])
        gap, excess = np.sum((x - target) * (x - atom)), np.sum((x - target) ** 2) / 2 - least
        x = x + np.clip(gap / np.sum((atom - x) ** 2), 0, 1) * (atom - x)
        yield {"atom": np.tensordot(basis, atom), "gap": gap, "excess": excess, "x": np.tensordot(basis, x)}


def power(toy, start):
    x = guess = np.array(start) / np.linalg.norm(start)
    for iteration in count(1):
        angle = toy["last"] + (toy["first"] - toy["last"]) * toy["settling"] ** iteration
        matrix = np.diag([1, toy["ratio"]]) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        x = np.linalg.matrix_power(matrix.T @ matrix, toy["passes"]) @ (x if toy["warm"] else guess)
        x = x / np.linalg.norm(x)
        along, across = np.abs(np.linalg.svd(matrix)[2] @ x)
        yield {"x": x, "error": np.arctan2(across, along)}


SCENES = {
    "descent": descend,
    "momentum": descend,
    "basins": descend,
    "admm": admm,
    "average": average,
    "frankWolfe": frank_wolfe,
    "power": power,
}
