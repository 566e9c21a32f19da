"""Run the trials of many cases on local cores, or on a Dask cluster."""

import contextlib
import copy
import itertools
import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass

from engine.errors import DatuiError, InputError, UsageError, describe
from engine.feed import Feed
from engine.machine.memory import how_many_fit, reuse_freed_memory
from engine.options import Options, option
from engine.results.snapshot import Snapshot
from engine.running.analysis import Measurement
from engine.running.run import Run, cores, memory_per_trial
from engine.running.summarise import summarise
from engine.settings import Settings

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10
_SCHEDULER_LOST = "The scheduler was lost. Start it, and run the same command again to resume."
_WORKER_LOST = (
    "A worker was lost, maybe for lack of memory. Run the same command again to resume, with "
    "fewer --jobs if need be."
)


@dataclass(frozen=True)
class Workers(Options):
    jobs: int | None = option(None, "Cores to use.  [default: all]", low=1, high=4096)
    scheduler: str | None = option(None, "Run on this Dask cluster.", metavar="ADDRESS")


@dataclass(frozen=True)
class Case:
    name: str
    feed: Feed
    settings: Settings
    trials: int = 1


@dataclass(frozen=True)
class Outcome:
    """A case's trials in order, or why there are none."""

    case: Case
    trials: list[Measurement]
    error: DatuiError | None = None

    def snapshot(self) -> Snapshot:
        if self.error:
            raise self.error
        return summarise(self.trials, self.case.settings, complete=True)


# What a trial gives back: its measurement, or why it failed.
Trial = Measurement | DatuiError
Submit = Callable[[Case, int], "futures.Future[Trial]"]
# How to start a trial, and how to ask how many can run at once.
Pool = tuple[Submit, Callable[[], int]]
_STOPPED = InputError("Stopped.")


def measure(case: Case, trial: int, stop: threading.Event | None = None) -> Trial:
    """One trial, in whichever process. A fault is returned, so that other cases go on."""
    try:
        # A feed learns about its input as it reads, and two threads may have the same one.
        with Run(copy.copy(case.feed).trial(trial), case.settings, read_ahead=False) as run:
            while not run.advance():
                if stop and stop.is_set():
                    return _STOPPED
            measurement = run.measure()[0]
        return measurement.slimmed_for_pooling() if case.trials > 1 else measurement
    except Exception as error:
        return (UsageError if isinstance(error, UsageError) else InputError)(describe(error))


def measure_all(
    cases: Sequence[Case],
    workers: Workers,
    stop: threading.Event,
    report: Callable[[float, str], None] = lambda share, words: None,
    tell: Callable[[str], None] = warnings.warn,
    processes: bool = True,
) -> Generator[Outcome, None, None]:
    """Yield each case's outcome as it is completed, until all are or `stop` is set.

    Local processes scale best, but each imports the main program again, which a user's script may
    not expect. Without `processes`, threads do the work.
    """
    total = sum(case.trials for case in cases)
    if not total:
        return
    tasks = ((index, trial) for index, case in enumerate(cases) for trial in range(case.trials))
    results: dict[int, dict[int, Trial]] = {}
    running: dict[futures.Future[Trial], tuple[int, int]] = {}
    largest = max(memory_per_trial(case.settings, case.feed.footprint) for case in cases)
    jobs = min(workers.jobs or min(cores(), how_many_fit(largest)), total)
    local = _processes if processes and jobs > 1 else _threads
    with (
        _cluster(workers.scheduler, tell) if workers.scheduler else local(jobs) as (
            submit,
            count_slots,
        )
    ):
        done = 0
        while done < total and not stop.is_set():
            slots = count_slots()
            # Only a few tasks wait ahead, so that cases finish in turn and memory stays bounded.
            for index, trial in itertools.islice(tasks, max(4 * slots - len(running), 0)):
                running[submit(cases[index], trial)] = (index, trial)
            report(done / total, f"{done:,} of {total:,} runs" + ", no workers yet" * (not slots))
            if not running:
                stop.wait(_POLL_SECONDS)
            for future in futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED).done:
                index, trial = running.pop(future)
                results.setdefault(index, {})[trial] = _result(future, stop)
                done += 1
                if len(results[index]) == cases[index].trials and not stop.is_set():
                    found = [result for _, result in sorted(results.pop(index).items())]
                    error = next((one for one in found if isinstance(one, DatuiError)), None)
                    trials = [one for one in found if isinstance(one, Measurement)]
                    yield Outcome(cases[index], trials, error)


def measure_in_turn(cases: Iterable[Case], stop: threading.Event) -> Iterator[Outcome]:
    """Measure each case here, before the next is asked for, as cases cut from one stream need."""
    for case in cases:
        trial = measure(case, 0, stop)
        if stop.is_set():
            return
        yield Outcome(case, [], trial) if isinstance(trial, DatuiError) else Outcome(case, [trial])


def _result(future: futures.Future[Trial], stop: threading.Event) -> Trial:
    try:
        return future.result()
    except (futures.BrokenExecutor, futures.CancelledError):
        if stop.wait(_POLL_SECONDS):  # The same signal may have reached the workers first.
            return _STOPPED
        raise InputError(_SCHEDULER_LOST if future.cancelled() else _WORKER_LOST) from None
    except Exception as error:
        reason = type(error).__name__
        return InputError(f"The cluster could not run this ({reason}). Is datui on each worker?")


@contextlib.contextmanager
def _threads(jobs: int) -> Iterator[Pool]:
    ending = threading.Event()
    with futures.ThreadPoolExecutor(jobs) as pool:
        try:
            yield lambda case, trial: pool.submit(measure, case, trial, ending), lambda: jobs
        finally:
            ending.set()
            pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _processes(jobs: int) -> Iterator[Pool]:
    others = set(multiprocessing.active_children())
    pool = futures.ProcessPoolExecutor(
        min(jobs, 61) if os.name == "nt" else jobs,  # The most that Windows can wait on.
        multiprocessing.get_context("spawn"),
        _become_worker,
    )
    try:
        yield lambda case, trial: pool.submit(measure, case, trial), lambda: jobs
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        pool.shutdown(cancel_futures=True)


def _become_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reuse_freed_memory()

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str, tell: Callable[[str], None]) -> Iterator[Pool]:
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it: pip install distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with dask scheduler, and give "
            "the address that it prints."
        ) from None

    def count_slots() -> int:
        try:
            return sum(client.nthreads().values())
        except Exception:
            raise InputError(_SCHEDULER_LOST) from None

    # Dask logs a lost connection with its tracebacks, and the error raised here says it all.
    with silence_logging_cmgr(logging.CRITICAL), client:
        executor = client.get_executor(pure=False)
        if not count_slots():
            tell(f"The scheduler has no workers yet; waiting. Start them: dask worker {address}")
        try:
            yield lambda case, trial: executor.submit(measure, case, trial), count_slots
        finally:
            executor.shutdown(wait=False)
