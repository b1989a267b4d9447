"""Where solves run: the interface, and child processes on this machine."""

import heapq
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Protocol

from threadpoolctl import threadpool_limits

from testbench.core.errors import SolverError
from testbench.solver.execution.cost import estimate_cost
from testbench.solver.execution.proof import proven_openems
from testbench.solver.openems.installation import find_openems
from testbench.solver.openems.process import run_solve
from testbench.solver.solve import Recording, Solve

Finished = tuple[str, Recording | SolverError]
# On Windows, Ctrl-C cannot interrupt a wait, and takes effect only when it ends.
_WAKE_SECONDS = 0.2
# With fewer cells than this, a thread spends its time waiting for the others.
_CELLS_PER_THREAD = 50_000


class Executor(Protocol):
    @property
    def version(self) -> str:
        """Of the openEMS that will do the solving."""

    @property
    def jobs(self) -> int:
        """How many solves run at once."""

    def run(self, solves: Mapping[str, Solve]) -> Generator[Finished, None, None]:
        """Start the solves in order and yield each as it ends. Closing this stops the rest."""


@dataclass(frozen=True)
class LocalExecutor:
    """One thread for each solve is the fastest use of the cores, so `jobs` solves run at once."""

    jobs: int

    @property
    def version(self) -> str:
        return find_openems().version

    def run(self, solves: Mapping[str, Solve]) -> Generator[Finished, None, None]:
        # A build that fails its self-test is one error, and not one for each solve.
        proven_openems()
        cancelled, pool = threading.Event(), ThreadPoolExecutor(self.jobs)
        blas = one_blas_thread()
        try:
            threads = share_threads(solves, self.jobs)
            futures = {
                pool.submit(attempt, solve, cancelled.is_set, threads[key]): key
                for key, solve in solves.items()
            }
            while futures:
                for future in wait(futures, _WAKE_SECONDS, FIRST_COMPLETED).done:
                    yield futures.pop(future), future.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
            blas.restore_original_limits()


def share_threads(solves: Mapping[str, Solve], cores: int) -> dict[str, int]:
    """A solve gets more threads if cores would idle for most of its time. Its result is the same.

    The solves start in their order, each as soon as a core is free.
    """
    seconds = {label: estimate_cost(solve).seconds for label, solve in solves.items()}
    free_at, starts = [0.0] * cores, {}
    for label, each in seconds.items():
        starts[label] = heapq.heapreplace(free_at, free_at[0] + each)

    def share(label: str) -> int:
        """Of the cores, by the work that is left when the solve starts."""
        left = sum(max(0, end - starts[label]) for end in free_at)
        return round(cores * seconds[label] / left)

    return {
        label: max(1, min(share(label), solve.grid.cells // _CELLS_PER_THREAD))
        for label, solve in solves.items()
    }


def one_blas_thread() -> threadpool_limits:
    """From now on. The last digits of a dump's spectrum depend on how BLAS splits its sums."""
    return threadpool_limits(1, "blas")


def attempt(
    solve: Solve, cancelled: Callable[[], bool], threads: int = 1
) -> Recording | SolverError:
    try:
        return run_solve(solve, proven_openems(cancelled), cancelled, threads)
    except SolverError as error:
        return error
