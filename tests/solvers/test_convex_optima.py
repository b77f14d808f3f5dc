"""The convex solvers against a reference that shares nothing with them: SciPy's L-BFGS on smoothed nuclear norms."""

from functools import cache
from itertools import islice

import numpy as np
import pytest
import scipy.optimize

import inpaint
from inpaint.solvers import SOLVERS
from inpaint.solvers.base import Grid, Problem

STRENGTH = 1.5


@cache
def tiny(shape, modes, loss="square"):
    rng = np.random.default_rng(2)
    clean = np.einsum("ir,jr,kr->ijk", *(rng.standard_normal((n, 2)) for n in shape))
    values = clean / clean.std() + 0.1 * rng.standard_normal(shape)
    observed = rng.random(shape) < 0.7
    values = np.sign(values) if loss == "logistic" else values
    return Problem(Grid((values * observed).astype(np.float32), observed, ~observed), modes)


def unfolding(shape, mode):
    """Return where each value of the unfolding lies in the flattened tensor."""
    return np.moveaxis(np.arange(np.prod(shape)).reshape(shape), mode, 0).reshape(shape[mode], -1)


def optimum(problem, penalties, loss="square"):
    """Minimise the loss of a sum of parts plus weight·‖part[index]‖_* for each (part, weight, index) in `penalties`."""
    target, observed = problem.grid.values.ravel().astype(float), problem.grid.observed.ravel()
    count = 1 + max(part for part, _, _ in penalties)

    def objective(point, smoothing):
        parts = point.reshape(count, -1)
        x = parts.sum(axis=0)
        if loss == "square":
            value, slope = (x - target) ** 2 / 2, x - target
        else:
            value, slope = np.logaddexp(0, -x * target), -target / (1 + np.exp(x * target))
        total, gradient = value @ observed, np.tile(slope * observed, (count, 1))
        for part, weight, index in penalties:
            left, sigma, right = np.linalg.svd(parts[part][index], full_matrices=False)
            total += weight * np.hypot(sigma, smoothing).sum()
            np.add.at(gradient[part], index, weight * (left * sigma / np.hypot(sigma, smoothing)) @ right)
        return total, gradient.ravel()

    point = np.zeros(count * target.size)
    for smoothing in (1e-1, 1e-2, 1e-3, 1e-4):
        options = {"ftol": 1e-11, "maxiter": 1000}
        point = scipy.optimize.minimize(objective, point, smoothing, "L-BFGS-B", True, options=options).x
    return point.reshape(count, *problem.shape), objective(point, 1e-12)[0]


@cache
def latent_optimum(shape, modes, loss="square"):
    weights = [STRENGTH * np.sqrt(max(shape[:modes]) / shape[mode]) for mode in range(modes)]
    penalties = [(mode, weights[mode], unfolding(shape, mode)) for mode in range(modes)]
    return optimum(tiny(shape, modes, loss), penalties, loss)


@cache
def overlapped_optimum(modes):
    problem = tiny((7, 6, 5), modes)
    (best,), objective = optimum(problem, [(0, STRENGTH / modes, unfolding(problem.shape, d)) for d in range(modes)])
    return best, objective


def last_state(name, problem, strength, iterations, **settings):
    *_, state = islice(SOLVERS[name].build(**settings).run(problem, strength, None), iterations)
    return state


@pytest.mark.parametrize(("shape", "modes"), [((12, 9, 1), 2), ((8, 6, 3), 2), ((7, 6, 5), 3)])
@pytest.mark.parametrize("name", ["ais-impute", "ais-impute-exact", "apg", "soft-impute"])
def test_the_soft_impute_family_finds_the_latent_optimum(name, shape, modes):
    parts, objective = latent_optimum(shape, modes)
    state = last_state(name, tiny(shape, modes), STRENGTH, 400 if name == "soft-impute" else 150)
    assert state.objective == pytest.approx(objective, rel=2e-4)
    np.testing.assert_allclose(state.model.dense(), parts.sum(axis=0), atol=0.03)


def test_the_logistic_optimum_is_reported_as_expected_labels():
    parts, objective = latent_optimum((8, 6, 3), 2, "logistic")
    state = last_state("ais-impute", tiny((8, 6, 3), 2, "logistic"), STRENGTH, 200, loss="logistic")
    assert state.objective == pytest.approx(objective, rel=2e-4)
    np.testing.assert_allclose(state.model.dense(), np.tanh(parts.sum(axis=0) / 2), atol=0.01)


@pytest.mark.parametrize(("name", "slack"), [("ffw", 0.003), ("ffw-no-reduction", 0.1)])
def test_frank_wolfe_nears_the_optimum_and_its_gap_bounds_the_rest(name, slack):
    problem = tiny((7, 6, 5), 3)
    parts, _ = latent_optimum((7, 6, 5), 3)
    norms = [np.linalg.norm(part.take(unfolding(part.shape, mode)), "nuc") for mode, part in enumerate(parts)]
    least = np.sum((parts.sum(axis=0) - problem.grid.values)[problem.grid.observed] ** 2) / 2
    states = list(islice(SOLVERS[name].build().run(problem, np.sum(norms / np.sqrt(problem.shape)), None), 400))
    objectives, gaps = np.array([(state.objective, state.duality_gap) for state in states]).T
    assert 0.999 * least < objectives[-1] < (1 + slack) * least
    assert (np.diff(objectives) < 1e-4).all()
    assert (objectives - gaps < 1.001 * least).all()
    assert (sum(part.rank for part in states[-1].memory.parts) < 30) == (name == "ffw")
    assert all(rank <= length for rank, length in zip(states[-1].ranks, problem.shape, strict=True))


@pytest.mark.parametrize(
    ("name", "scale", "iterations"), [("gcg", 2, 20), ("cp-lrat", 1, 300), ("cp-lrat-ista", 1, 300)]
)
def test_on_a_matrix_the_cp_penalties_are_the_nuclear_norm(name, scale, iterations):
    parts, objective = latent_optimum((12, 9, 1), 2)
    state = last_state(name, tiny((12, 9, 1), 2), scale * STRENGTH, iterations)
    assert state.objective == pytest.approx(scale * objective, rel=2e-4)
    np.testing.assert_allclose(state.model.dense(), parts.sum(axis=0), atol=0.02)


@pytest.mark.parametrize("modes", [2, 3])
def test_halrtc_finds_the_overlapped_optimum(modes):
    problem = tiny((7, 6, 5), modes)
    best, objective = overlapped_optimum(modes)
    state = last_state("halrtc", problem, STRENGTH, 150)
    assert state.objective == pytest.approx(objective, rel=2e-4)
    np.testing.assert_allclose(state.model.dense(), best, atol=0.01)


@pytest.mark.parametrize("bands", [3, 4])
def test_the_t_svd_norm_is_that_of_the_block_circulant_matrix(bands):
    problem = tiny((7, 6, bands), 2)
    places = np.arange(7 * 6 * bands).reshape(problem.shape)
    circulant = np.block([[places[..., i - j] for j in range(bands)] for i in range(bands)])
    (best,), objective = optimum(problem, [(0, STRENGTH / bands, circulant)])
    state = last_state("t-svd", problem, STRENGTH, 150)
    assert state.objective == pytest.approx(objective, rel=2e-4)
    np.testing.assert_allclose(state.model.dense(), best, atol=0.01)


def solved(name, problem, strength=STRENGTH, **settings):
    return inpaint.complete(problem.grid.values, problem.grid.missing, solver=name, strength=strength, **settings)


@pytest.mark.parametrize("plain", [False, True])
def test_admm_stops_on_its_residuals_at_the_optimum(plain):
    problem, (best, objective) = tiny((7, 6, 5), 3), overlapped_optimum(3)
    result = solved("halrtc", problem, modes=3, plain=plain)
    first, last = result.history[0], result.history[-1]
    assert result.stop_reason == "converged"
    assert last.objective == pytest.approx(objective, rel=3e-4)
    assert last.residual < first.residual / 100
    assert last.dual_residual < first.dual_residual / 100
    np.testing.assert_allclose(result.filled[problem.grid.missing], best[problem.grid.missing], atol=0.01)


@pytest.mark.parametrize(
    ("name", "scale", "settings"),
    [("tcnr", 1, {"regularizer": "nuclear"}), ("pa-apg", 1, {"plain": True}), ("ais-impute", 1, {}), ("gcg", 2, {})],
)
def test_a_run_that_says_it_converged_is_at_the_optimum(name, scale, settings):
    problem, ((best, *others), objective) = tiny((12, 9, 1), 2), latent_optimum((12, 9, 1), 2)
    result = solved(name, problem, scale * STRENGTH, **settings)
    assert result.stop_reason == "converged"
    assert result.history[-1].objective == pytest.approx(scale * objective, rel=1e-3)
    if name == "gcg":  # Its answer is post-processed.
        assert result.history[-1].duality_gap < 1e-3 * scale * objective
    else:
        plain = solved(name, problem, **settings | {"plain": True}).filled
        np.testing.assert_allclose(plain[problem.grid.missing], (best + sum(others))[problem.grid.missing], atol=0.01)


@pytest.mark.parametrize(("name", "power"), [("ais-impute", 2), ("apg", 2), ("soft-impute", 1)])
def test_plain_proximal_gradient_keeps_to_the_rate_of_its_theorem(name, power):
    parts, least = latent_optimum((7, 6, 5), 3)
    history = solved(name, tiny((7, 6, 5), 3), modes=3, plain=True, max_iterations=60).history
    excess, t = np.array([record.objective for record in history]) - least, np.arange(1, len(history) + 1)
    reach = 3 * np.sum(parts**2)  # The Lipschitz constant times the squared distance from the start.
    assert (excess <= (2 * reach / (t + 1) ** 2 if power == 2 else reach / (2 * t))).all()
    assert abs(excess[-1]) < 0.01 * least


def test_plain_frank_wolfe_keeps_to_its_theorem_and_its_gap():
    problem, (parts, _) = tiny((7, 6, 5), 3), latent_optimum((7, 6, 5), 3)
    norms = [np.linalg.norm(part.take(unfolding(part.shape, mode)), "nuc") for mode, part in enumerate(parts)]
    bound = float(np.sum(norms / np.sqrt(problem.shape)))
    least = np.sum((parts.sum(axis=0) - problem.grid.values)[problem.grid.observed] ** 2) / 2
    history = solved("ffw", problem, bound, modes=3, plain=True, max_iterations=250).history
    objectives, gaps = np.array([(record.objective, record.duality_gap) for record in history]).T
    curvature = 4 * bound**2 * 7  # The ball's squared diameter.
    assert (np.diff(objectives) <= 1e-9).all()
    assert (objectives - least <= np.minimum(2 * curvature / (np.arange(1, len(gaps) + 1) + 2), gaps + 0.01)).all()
    assert 0.999 * least < objectives[-1] < 1.05 * least
