"""Auto beside OpenCV's FSR and scikit-image's biharmonic fill: accuracy, time and memory, from one run.

By default the scenes are the project's samples. `--scorecard FILE` takes them from a module that defines `all_cases()`
and keeps its peers' scores in `SCENES / "peers.json"`, and adds the table of leads over each case's best peer.
"""

import argparse
import json
import runpy
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import inpaint
from benchmarks import peers
from benchmarks.measure import SPEED_COLUMNS, Timing, peak_megabytes, row, speed_row, table, timed
from inpaint.engine import warm_up
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask

PHOTO_DAMAGE = {"values": 0.9, "pixels": 0.8, "scratches": 0.1, "text": 0.1, "blocks": 0.05}
CUBE_DAMAGE = {"values": 0.9, "stripes": 0.3, "dead-columns": 0.15, "band-gap": 0.05, "clouds": 0.05}


@dataclass(frozen=True, eq=False)
class Case:
    """A clean scene and its damage."""

    name: str
    truth: NDArray
    missing: NDArray[np.bool_]

    @property
    def family(self) -> str:
        return "photographs" if self.truth.shape[2] <= 3 else "cubes"

    def rmse(self, filled: NDArray) -> float:
        """Return the error on the missing values, after clipping to the scene's range."""
        errors = np.clip(filled[self.missing].astype(float), 0, self.truth.max()) - self.truth[self.missing]
        return float(np.sqrt(np.mean(errors**2)))

    def psnr(self, filled: NDArray) -> float:
        return float(20 * np.log10(self.truth.max() / self.rmse(filled)))


@dataclass(frozen=True)
class Outcome:
    """One tool on a list of cases: the total time, and by case the PSNR and Auto's estimated over true error."""

    timing: Timing
    psnr: dict[str, float]
    estimates: dict[str, float]


def sample_cases(names: Sequence[str]) -> list[Case]:
    """Damage each sample in five ways."""
    cases = []
    for name in names:
        truth = SAMPLES[name].load().data
        for kind, amount in (PHOTO_DAMAGE if truth.shape[2] <= 3 else CUBE_DAMAGE).items():
            cases.append(Case(f"{name}/{kind}", truth, make_mask(kind, truth.shape, amount)))
    return cases


def measure(tool: Callable, cases: list[Case], repeats: int) -> Outcome:
    """Run a tool on every case. Tracing memory is slow, so that is done on the largest scene's last case."""
    seconds, psnr, estimates = np.zeros(repeats), {}, {}
    for case in cases:
        timing = timed(partial(tool, case.truth * ~case.missing, case.missing), repeats)
        seconds += timing.repeats
        filled = getattr(timing.value, "filled", timing.value)
        psnr[case.name] = case.psnr(filled)
        estimates[case.name] = (getattr(timing.value, "estimated_rmse", None) or np.inf) / case.rmse(filled)
    largest = max(reversed(cases), key=lambda case: case.truth.size)
    megabytes = peak_megabytes(partial(tool, largest.truth * ~largest.missing, largest.missing))
    return Outcome(Timing(tuple(seconds), None, megabytes), psnr, estimates)


def lead_rows(cases: list[Case], ours: list[Outcome], best: dict[str, float]) -> list[str]:
    """Summarise Auto's lead over the best peer of each case."""
    leads = {name: psnr - best[name] for outcome in ours for name, psnr in outcome.psnr.items()}
    ratios = np.array([ratio for outcome in ours for ratio in outcome.estimates.values()])
    families, kinds = defaultdict(list), defaultdict(list)
    for case in cases:
        families[case.family].append(leads[case.name])
        kinds[f"{case.family}, {case.name.split('/')[1]}"].append(leads[case.name])
    worst = min(leads, key=leads.__getitem__)
    return [
        *(row(f"mean lead, {name}", f"{np.mean(group):+.2f} dB") for name, group in (families | kinds).items()),
        row("cases ahead", f"{sum(lead > 0 for lead in leads.values())} of {len(leads)}"),
        row("worst case", f"{leads[worst]:+.2f} dB ({worst})"),
        row("`estimated_rmse` within a factor of 1.5", f"{np.mean(np.abs(np.log(ratios)) <= np.log(1.5)):.0%}"),
    ]


def main(argv: Sequence[str] | None = None) -> None:
    """Print the speed table and the accuracy table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scorecard", type=Path)
    sound = [name for name, sample in SAMPLES.items() if sample.is_sound]
    parser.add_argument("--samples", nargs="+", choices=sound, default=sound)
    parser.add_argument("--repeats", type=int, default=2, help="of Auto; the peers, being slow, run once")
    args = parser.parse_args(argv)
    recorded: dict[str, dict[str, float]] = {}
    if args.scorecard:
        module = runpy.run_path(str(args.scorecard))
        cases = [Case(case.name, case.truth, case.missing) for case in module["all_cases"]()]
        recorded = json.loads((module["SCENES"] / "peers.json").read_text())
    else:
        cases = sample_cases(args.samples)
    print(f"Compiling or loading Auto's kernels took {timed(partial(warm_up, 'auto'), 1).seconds:.1f} s.\n")
    races = {
        "photographs": (("default", "OpenCV FSR, fast", peers.fsr), ("fast", "biharmonic", peers.biharmonic)),
        "cubes": (("default", "biharmonic", peers.biharmonic),),
    }
    rows, defaults, best = [], [], defaultdict(float)
    for family, entries in races.items():
        chosen = [case for case in cases if case.family == family]
        for quality, title, peer in entries if chosen else ():
            ours = measure(partial(inpaint.complete, quality=quality), chosen, args.repeats)
            theirs = measure(peer, chosen, 1)
            defaults += [ours] * (quality == "default")
            for name, psnr in theirs.psnr.items():
                best[name] = max(recorded[name].values()) if recorded else max(best[name], psnr)
            mean, their_mean = (np.mean(list(side.psnr.values())) for side in (ours, theirs))
            work = f"Auto, {quality} quality, {len(chosen)} damaged {family}: {mean:.2f} dB"
            rows.append(speed_row(work, f"{title}: {their_mean:.2f} dB", ours.timing, theirs.timing, 1))
    print(table(SPEED_COLUMNS, rows), table(("measure", "Auto"), lead_rows(cases, defaults, best)), sep="\n\n")


if __name__ == "__main__":
    main()
