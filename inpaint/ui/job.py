"""Work on a background thread that can be paused, stepped, paced and stopped between iterates."""

import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from typing import Literal

from inpaint.engine import is_warm, warm_up
from inpaint.errors import InputError
from inpaint.linalg.compiling import is_compiling
from inpaint.ui.pace import FULL_SPEED, PACES, Pace
from inpaint.ui.pool import POOL, Pool

State = Literal["queued", "compiling", "running", "paused", "ended"]

_QUEUE_CHECK_SECONDS = 0.25


class StoppedError(Exception):
    """Raised inside the work, at a checkpoint, once the job has been told to stop."""


class Job(ABC):
    """Subclasses write `_work`, and call `_checkpoint` before each iterate."""

    def __init__(self, pool: Pool = POOL) -> None:
        self.ticket = pool.ticket()
        self.error: str | None = None
        self.stopped = False
        #: Whether it was stopped with nobody left to want its result.
        self.discarded = False
        self.begun = False
        #: Whether its pace has ever held it back.
        self.was_slowed = False
        #: Whether it has been seen compiling, which its times may then include.
        self.met_compiling = False
        self._pool = pool
        self._changed = threading.Condition()
        self._paused = self._idle = self._compiling = self._ended = False
        self._steps_owed = 0
        self._pace = self._chosen_pace = PACES[FULL_SPEED]
        #: The seconds that it has been seen to run for, waits included.
        self._spent = 0.0
        self._last_turn = -math.inf

    @abstractmethod
    def _work(self) -> None: ...

    @property
    def state(self) -> State:
        with self._changed:
            if self._ended:
                return "ended"
            if self._idle and self._held() and not self.stopped:
                return "paused"
        if self._compiling or (is_compiling() and not self.place):
            self.met_compiling = True
            return "compiling"
        return "queued" if self.place else "running"

    @property
    def place(self) -> int:
        return self._pool.place(self.ticket)

    @property
    def paused(self) -> bool:
        """Whether a pause has been asked for; `state` says whether it has taken hold."""
        return self._paused and not self._ended

    def start(self) -> None:
        threading.Thread(target=self._run, name=f"job-{self.ticket}", daemon=True).start()

    def pause(self) -> None:
        with self._changed:
            self._paused = True
            self._changed.notify_all()

    def resume(self) -> None:
        with self._changed:
            self._paused, self._steps_owed = False, 0
            self._changed.notify_all()

    def step(self) -> None:
        """Allow exactly one more iterate."""
        with self._changed:
            self._paused = True
            self._steps_owed += 1
            self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self.stopped = self.stopped or not self._ended
            self._changed.notify_all()

    def discard(self) -> None:
        self.discarded = True
        self.stop()

    def set_pace(self, pace: Pace) -> None:
        """The same pace again does not undo a `skip`."""
        with self._changed:
            if pace != self._chosen_pace:
                self._pace = self._chosen_pace = pace
                self._changed.notify_all()

    def skip(self) -> None:
        """Go on to the end at full speed."""
        with self._changed:
            self._pace = PACES[FULL_SPEED]
        self.resume()

    @property
    def is_paced(self) -> bool:
        return not self._ended and (self._pace.interval > 0 or self._spent < self._pace.duration)

    @property
    def interval(self) -> float:
        """The least time between its iterates."""
        return self._pace.interval

    def _steps_left(self) -> float:
        """A guess, by which a pace shares out its time."""
        return math.inf

    def wait_until_still(self, timeout: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self.state in ("paused", "ended"), timeout)

    def _run(self) -> None:
        try:
            self._work()
        except StoppedError:
            pass
        except InputError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The run needed more memory than this machine has free."
        except Exception as error:
            logging.getLogger(__name__).exception("A run failed")
            self.error = f"The run failed ({type(error).__name__}: {error})."
        finally:
            self._pool.leave(self.ticket)
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _compile(self, solver: str) -> None:
        self._compiling = not is_warm(solver)
        warm_up(solver)
        self._compiling = False

    def _checkpoint(self, *, paced: bool = True) -> None:
        """Block until the next iterate is asked for, is due, and has a place in the pool."""
        while True:
            self._wait_until_due(paced=paced)
            if self._pool.request(self.ticket, _QUEUE_CHECK_SECONDS):
                with self._changed:
                    if not self._held():
                        self._steps_owed = max(0, self._steps_owed - 1)
                        now = time.monotonic()
                        if math.isfinite(self._last_turn):
                            self._spent += self._pace.charge(now - self._last_turn)
                        if self._pool.is_crowded:
                            # Idling would let the whole queue begin, and drawing them all would starve the solvers.
                            self._spent = max(self._spent, self._pace.duration)
                        self._last_turn, self.begun = now, True
                        return

    def _held(self) -> bool:
        return self._paused and not self._steps_owed

    def _wait_until_due(self, *, paced: bool) -> None:
        with self._changed:
            while not self.stopped:
                if self._paused:
                    self._last_turn = -math.inf
                due = self._last_turn + self._pace.wait(self._spent, self._steps_left())
                delay = due - time.monotonic() if paced else 0
                if not self._held() and delay <= 0:
                    self._idle = False
                    return
                self._pool.leave(self.ticket)
                self._idle, self.was_slowed = True, self.was_slowed or delay > 0
                self._changed.notify_all()
                self._changed.wait(None if self._held() else delay)
        raise StoppedError
