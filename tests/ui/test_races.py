"""A race is fair, and its verdict says what its figures do."""

import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import inpaint
from inpaint.io import Scene
from inpaint.ui.compare import report
from inpaint.ui.compare.lanes import error_map, top_of_scale
from inpaint.ui.compare.presets import PRESETS, TARTAN, entrants, made_up_source, share_an_objective
from inpaint.ui.compare.race import RaceJob, Racer, Rules, Timing
from inpaint.ui.compare.verdict import short_names, verdict
from inpaint.ui.workbench.damage import made_up_problem
from inpaint.ui.workbench.problem import Method, Source
from tests.ui.test_pages import PATIENCE, open_page

SOURCE = Source("A corner", Scene.from_array(made_up_source(TARTAN).scene.data[:24, :24, :3].copy()))
PROBLEM = made_up_problem(SOURCE, "values", 0.5, 0)


def raced(methods, **rules):
    job = RaceJob(PROBLEM, methods, Rules(PATIENCE, **rules))
    job.start()
    assert job.wait_until_still(PATIENCE)
    assert job.error is None
    return job


def alone(problem, method):
    return inpaint.complete(problem.data, problem.missing, truth=problem.data, **method.options)


def test_racing_changes_no_solvers_curve_and_each_seed_has_its_own_mask():
    race = raced((Method("tcnr", "lsp"), Method("gdpan", "mcp")), seeds=2)
    assert [racer.method.seed for heat in race.heats for racer in heat] == [0, 0, 1, 1]
    for seed, heat in enumerate(race.heats):
        for racer in heat:
            history = alone(made_up_problem(SOURCE, "values", 0.5, seed), racer.method).history
            assert [each.validation_rmse for each in racer.timings] == [record.validation_rmse for record in history]
            assert racer.timings[-1].test_rmse == history[-1].test_rmse
    assert any(racer.at_first_finish is racer.latest for racer in race.racers)
    assert report.status(race) == {"text": "Finished.", "progress": 1}


def test_a_race_on_the_objective_runs_the_plain_algorithms_at_the_strength_that_the_first_tunes():
    methods = Method("tcnr", "nuclear"), Method("pa-apg")
    race = raced(methods, on_objective=True)
    assert race.strength == alone(PROBLEM, methods[0]).strength
    for racer in race.racers:
        history = alone(PROBLEM, replace(racer.method, plain=True, strength=race.strength)).history
        assert [(at.objective, at.residual) for at in racer.timings] == [(at.objective, at.residual) for at in history]


def test_a_racer_is_not_charged_for_time_off_the_processor():
    def idle_run():
        time.sleep(0.2)
        yield SimpleNamespace(iteration=1, seconds=0.2, test_rmse=1, validation_rmse=1, objective=1, residual=1)

    racer = Racer(Method("tcnr"))
    racer.advance(idle_run())
    assert racer.seconds < 0.05


@pytest.mark.parametrize(
    ("keys", "shared"),
    [
        ("tcnr gdpan tcnr-full-svd", True),
        ("tcnr.nuclear pa-apg", True),
        ("ais-impute soft-impute apg", True),
        ("ffw ffw-no-reduction", True),
        ("tcnr pa-apg", False),
        ("tcnr.2 tcnr.3", False),
        ("gcg cp-lrat", False),
        ("tmac cp-als", False),
        ("halrtc t-svd", False),
        ("auto biharmonic", False),
    ],
)
def test_only_solvers_of_one_problem_can_race_on_its_objective(keys, shared):
    assert share_an_objective([entrants()[key] for key in keys.split()]) == shared


def test_asking_for_an_objective_that_is_not_shared_is_explained():
    assert "same objective" in open_page("compare", preset="papers", goal="objective").warning[0].value


@pytest.mark.parametrize(("name", "setting"), [("gdpan", "full_svds"), ("acceleration", "accelerated")])
def test_an_ablation_changes_one_thing(name, setting):
    first, second = (vars(entrants()[key].build()) for key in PRESETS[name].entrants)
    assert [key for key in first if first[key] != second[key]] == [setting]


def test_the_verdict_calls_racers_by_what_tells_them_apart():
    def names(keys):
        return short_names([Racer(entrants()[key]) for key in keys.split()])

    assert names("tcnr tcnr.mcp") == ["Log-sum (LSP)", "MCP"]
    assert names("tcnr.2 tcnr.3") == ["D = 2", "D = 3"]
    assert names("tcnr ffw") == ["TCNR [Log-sum (LSP)]", "FFW"]


def heats(errors, seconds, outcomes=("finished",) * 3):
    """Races of TMac, FFW and GCG, from each seed's final errors and times."""
    return [
        [
            Racer(Method(solver), [Timing(1, spent, error, None, 1, None)], outcome=outcome)
            for solver, error, spent, outcome in zip(("tmac", "ffw", "gcg"), *seed, outcomes, strict=False)
        ]
        for seed in zip(errors, seconds, strict=True)
    ]


def test_a_steady_lead_is_more_than_the_spread_and_an_unsteady_one_is_not():
    found = verdict(heats([(4, 5), (7.5, 10), (17, 20)], [(2, 1), (4, 1), (1, 1)]), on_objective=False)
    assert found == {
        "Accuracy": "TMac ends with an error 20% below FFW. That is more than the spread (15% to 25% over 3 seeds).",
        "Time": "FFW gets to the error that all reach 2.0 times as fast as TMac. "
        "That is within the spread (1.00 to 4.0 over 3 seeds).",
    }


def test_when_the_leaders_are_level_the_verdict_names_who_is_clearly_behind():
    found = verdict(heats([(1.001, 2, 1), (1.002, 2, 1)], [(1, 1, 1)] * 2), on_objective=False)
    assert found["Accuracy"].startswith("GCG and TMac are level, within 1%. GCG ends with an error 50% below FFW.")
    assert found["Time"] == "TMac and FFW are level, within 5%."


def test_a_verdict_owns_up_to_what_it_does_not_know():
    assert verdict([], on_objective=False) == {}
    one = verdict(heats([(1, 2, 0.1)], [(1, 1, 1)], ("finished", "out of time", "refused")), on_objective=False)
    assert one["Accuracy"] == "TMac ends with an error 50% below FFW. One seed says nothing of the spread."
    assert one["Out of time"].startswith("FFW.")
    assert "No verdict" in verdict(heats([(1, 2)], [(1, 1)], ("finished", "refused")), on_objective=False)
    assert "No verdict" in verdict(heats([(None, None)], [(1, 1)]), on_objective=False)


def test_an_error_map_counts_only_missing_values_and_does_not_wrap_round():
    truth, estimate = np.full((1, 2, 3), 200, np.uint8), np.array([[[197, 204, 0], [0, 0, 0]]], np.uint8)
    missing = np.array([[[True, True, False], [False] * 3]])
    assert error_map(estimate, truth, missing)[0] == pytest.approx([12.5**0.5, 0])
    assert [top_of_scale(errors) for errors in ([4, 7, 900], [0.5], [0.01, 0.04])] == pytest.approx([20, 1, 0.05])
