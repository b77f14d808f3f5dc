"""How long a run waits between iterates, so that it can be watched."""

from dataclasses import dataclass

# A solver with a handful of iterates gains nothing from a longer look at each.
LONGEST_INTERVAL = 0.35


@dataclass(frozen=True)
class Pace:
    title: str
    #: The least time between iterates.
    interval: float = 0.0
    #: Or the time over which to spread the whole run.
    duration: float = 0.0

    def wait(self, spent: float, steps_left: float) -> float:
        """The seconds from the start of one iterate to that of the next."""
        return max(self.interval, min(LONGEST_INTERVAL, (self.duration - spent) / max(1.0, steps_left)))

    def charge(self, seconds: float) -> float:
        """How much of the duration an iterate uses up. A wait for compiling or tuning is no part of the show."""
        return min(seconds, 2 * LONGEST_INTERVAL)


FULL_SPEED, DEMONSTRATION = "full", "demo"
PACES = {
    DEMONSTRATION: Pace("About 5 seconds", duration=5.0),
    FULL_SPEED: Pace("Full speed"),
    "20": Pace("20 steps a second", 0.05),
    "2": Pace("2 steps a second", 0.5),
}


def steps_left(taken: int, progress: float, usual: int, limit: int | None) -> float:
    """A guess that starts from the `usual` count, and trusts the run's own rough `progress` more as that grows."""
    guess = (1 - progress) * (taken + (1 - progress) * usual)
    return guess if limit is None else min(guess, limit - taken)
