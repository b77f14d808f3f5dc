"""Who won a race, by how much, and whether that is more than the spread over seeds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from inpaint.ui.compare.race import FINISHED, OUT_OF_TIME, Racer, Timing

Heat = Sequence[Racer]

# The common mark is this much above the worst final error, so that every solver passes it.
_MARK_MARGIN = 1.05
_OBJECTIVE_MARGIN = 1.001
# Smaller leads are not worth a winner, however steady they are.
_LEVEL_ERROR, _LEVEL_TIME = 0.01, 0.05


@dataclass(frozen=True)
class Lead:
    """The winner's lead over another, on each seed: the logarithm of the other's figure over the winner's."""

    winner: str
    other: str
    logs: np.ndarray

    @property
    def ratio(self) -> float:
        return float(np.exp(self.logs.mean()))

    @property
    def is_clear(self) -> bool:
        """Whether the mean lead is more than the whole range of the leads."""
        return len(self.logs) > 1 and bool(self.logs.mean() > np.ptp(self.logs))


def leads(names: Sequence[str], figures: Sequence[Sequence[float]]) -> list[Lead]:
    """The lead over each other entrant, nearest first. `figures` has a row a seed, and the least wins."""
    logs = np.log(np.maximum(figures, np.finfo(float).tiny))
    first, *others = np.argsort(logs.mean(axis=0), kind="stable")
    return [Lead(names[first], names[other], logs[:, other] - logs[:, first]) for other in others]


def common_error(heat: Heat) -> float:
    return _MARK_MARGIN * max((racer.timings[-1].test_rmse or 0 for racer in heat if racer.timings), default=0)


def common_objective(heat: Heat) -> float:
    return _OBJECTIVE_MARGIN * max((racer.timings[-1].objective for racer in heat if racer.timings), default=0)


def passing(racer: Racer, figure: str, mark: float) -> Timing | None:
    """The first iterate at which a figure is down to the mark."""
    measured = ((each, getattr(each, figure)) for each in list(racer.timings))
    return next((each for each, value in measured if value is not None and value <= mark), None)


def short_names(heat: Heat) -> list[str]:
    """The racers' titles, less what they all have in common."""
    titles = [racer.method.title.split(", ") for racer in heat]
    kept = [[part for part in title if any(part not in other for other in titles)] or title for title in titles]
    return [first + "".join(f" [{part}]" for part in rest) for first, *rest in kept]


def verdict(heats: Sequence[Heat], *, on_objective: bool) -> dict[str, str]:
    """A sentence for each thing that was raced, from the seeds that have ended."""
    if not heats:
        return {}
    ran = [own for own in zip(*heats, strict=True) if all(racer.outcome in (FINISHED, OUT_OF_TIME) for racer in own)]
    if len(ran) < 2:
        return {"No verdict": "Fewer than two solvers ran to an end."}
    heats = list(zip(*ran, strict=True))
    names = short_names(heats[0])

    def leads_on(figure: str, mark: Callable[[Heat], float], clock: str) -> tuple[list[Lead], list[Lead]]:
        ends = [[getattr(racer.timings[-1], figure) for racer in heat] for heat in heats]
        paces = [[getattr(passing(racer, figure, mark(heat)), clock) for racer in heat] for heat in heats]
        return leads(names, ends), leads(names, paces)

    if on_objective:
        ends, paces = leads_on("objective", common_objective, "iteration")
        sooner = "gets to the objective that all reach in {} fewer iterations than"
        sentences = {
            "Objective": _judge(ends, _LEVEL_ERROR, "ends with an objective {} below", _percent),
            "Iterations": _judge(paces, _LEVEL_TIME, sooner, _percent),
        }
    elif all(racer.timings[-1].test_rmse is not None for heat in heats for racer in heat):
        ends, paces = leads_on("test_rmse", common_error, "seconds")
        sentences = {
            "Accuracy": _judge(ends, _LEVEL_ERROR, "ends with an error {} below", _percent),
            "Time": _judge(paces, _LEVEL_TIME, "gets to the error that all reach {} times as fast as", _times),
        }
    else:
        return {"No verdict": "Some of the gaps have no truth to measure against."}
    late = [name for name, own in zip(names, ran, strict=True) if any(racer.outcome == OUT_OF_TIME for racer in own)]
    return sentences | ({"Out of time": f"{', '.join(late)}. More time might change the verdict."} if late else {})


def _percent(ratio: float) -> str:
    share = 1 - 1 / ratio
    return f"{share:.0%}" if 0.1 <= abs(share) < 0.99 else f"{share:.1%}"


def _times(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2f}" if ratio < 1.5 else f"{ratio:.1f}"


def _judge(found: list[Lead], level: float, claim: str, show: Callable[[float], str]) -> str:
    """The lead over the runner-up; and if that settles nothing, over the nearest entrant that is clearly behind."""
    nearest, *rest = found
    if nearest.ratio < 1 + level:
        text = f"{nearest.winner} and {nearest.other} are level, within {level:.0%}."
    else:
        text = f"{nearest.winner} {claim.format(show(nearest.ratio))} {nearest.other}. {_spread(nearest, show)}"
    if nearest.ratio < 1 + level or not nearest.is_clear:
        clear = next((lead for lead in rest if lead.is_clear and lead.ratio >= 1 + level), None)
        if clear:
            text += f" {clear.winner} {claim.format(show(clear.ratio))} {clear.other}. {_spread(clear, show)}"
    return text


def _spread(lead: Lead, show: Callable[[float], str]) -> str:
    if len(lead.logs) == 1:
        return "One seed says nothing of the spread."
    span = f"{show(np.exp(lead.logs.min()))} to {show(np.exp(lead.logs.max()))} over {len(lead.logs)} seeds"
    return f"That is more than the spread ({span})." if lead.is_clear else f"That is within the spread ({span})."
