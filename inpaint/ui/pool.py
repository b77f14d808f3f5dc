"""A bounded number of places to compute in, shared by every visitor and given out in order of arrival."""

import itertools
import os
import threading


class Pool:
    """Runs ask for a turn before each iterate and leave while they idle, so a paused run holds nobody up."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._tickets = itertools.count()
        self._wanting: set[int] = set()
        self._working: set[int] = set()
        self._changed = threading.Condition()

    def ticket(self) -> int:
        return next(self._tickets)

    def request(self, ticket: int, timeout: float) -> bool:
        """Wait for a turn. On False the ticket keeps its place in the queue."""
        with self._changed:
            self._wanting.add(ticket)
            if ticket in self._working:
                if not self.place(ticket):
                    return True
                self._working.remove(ticket)
                self._changed.notify_all()
            granted = self._changed.wait_for(lambda: not self.place(ticket) and len(self._working) < self.size, timeout)
            if granted:
                self._working.add(ticket)
            return granted

    def leave(self, ticket: int) -> None:
        with self._changed:
            if ticket in self._wanting:
                self._wanting.remove(ticket)
                self._working.discard(ticket)
                self._changed.notify_all()

    def place(self, ticket: int) -> int:
        """1 for the next to be served, and so on; 0 for a ticket that is not queueing."""
        with self._changed:
            if ticket not in self._wanting:
                return 0
            return max(0, sum(other <= ticket for other in self._wanting) - self.size)

    @property
    def is_crowded(self) -> bool:
        """Whether more are queueing than there are places."""
        with self._changed:
            return len(self._wanting) > 2 * self.size


def _configured_size() -> int:
    setting = os.environ.get("INPAINT_RUNS", "")
    return int(setting) if setting.isdecimal() and int(setting) > 0 else max(2, (os.cpu_count() or 1) // 2)


POOL = Pool(_configured_size())
