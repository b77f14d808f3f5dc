"""Run the tiles' task graph with Dask: on this machine's threads, or on a cluster."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any, Protocol
from uuid import uuid4

from inpaint.engine.tiles.plan import Tile
from inpaint.engine.tiles.statistics import Filled
from inpaint.engine.tiles.worker import CancelledError, Job, fill_tile
from inpaint.errors import InputError
from inpaint.linalg.parallel import CORES

Deliver = Callable[[Tile, Filled], None]
_CONNECTING_SECONDS, _SECONDS_FOR_A_WORKER = 10, 60


class Scheduler(Protocol):
    @property
    def workers(self) -> int:
        """How many tiles are filled at once."""

    def run(self, job: Job, tiles: Sequence[Tile], deliver: Deliver, stop: Event) -> None:
        """Fill the tiles, handing each to `deliver` as it is finished. Raise `CancelledError` once `stop` is set."""


def _graph(job: Job, tiles: Sequence[Tile], name: str, stop: Event | None = None) -> dict[Any, Any]:
    """One task a tile, all leaning on one copy of the job."""
    tasks = {
        (name, number): (partial(fill_tile, tile=tile, stop=stop), f"{name}-job") for number, tile in enumerate(tiles)
    }
    return {f"{name}-job": (partial(_itself, job),), **tasks}


def _itself(job: Job) -> Job:
    return job


@dataclass(frozen=True)
class Local:
    """Dask's threaded scheduler, which needs no server."""

    workers: int = CORES

    def __post_init__(self) -> None:
        if self.workers < 1:
            raise InputError(f"The number of workers must be at least 1, not {self.workers}.")

    def run(self, job: Job, tiles: Sequence[Tile], deliver: Deliver, stop: Event) -> None:
        import dask.threaded

        # Delivering inside the graph lets Dask drop each tile's values at once.
        ends = {("deliver", number): (partial(deliver, tile), ("tile", number)) for number, tile in enumerate(tiles)}
        with ThreadPoolExecutor(self.workers, "inpaint-tile") as threads:
            try:
                dask.threaded.get(_graph(job, tiles, "tile", stop) | ends, list(ends), pool=threads)
            except BaseException:
                stop.set()  # The other threads must not finish their tiles first.
                raise


class Cluster:
    """A `dask.distributed` scheduler. Its workers read the input themselves, and send back only what they fill."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "A scheduler needs the cluster extra: in the checkout, pip install '.[cluster]'."
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}; start one with `dask scheduler`.") from error
        try:
            self._client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except TimeoutError:
            self.close()
            raise InputError(f"The scheduler at {address} has no workers; start some with `dask worker`.") from None

    @property
    def workers(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def run(self, job: Job, tiles: Sequence[Tile], deliver: Deliver, stop: Event) -> None:
        from distributed import KilledWorker, as_completed

        name = f"tile-{uuid4().hex}"
        keys = [(name, number) for number in range(len(tiles))]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # A decoded photograph travels inside the job.
            finished = as_completed(
                self._client.get(_graph(job, tiles, name), keys, sync=False), loop=self._client.loop
            )
        for future in finished:
            try:
                deliver(tiles[future.key[1]], future.result())
            except KilledWorker as error:
                raise MemoryError from error
            future.release()
            if stop.is_set():
                self._client.cancel(list(finished.futures))
                raise CancelledError

    def close(self) -> None:
        self._client.close()
