"""Where trials are carried out: in processes on this machine, or on a Dask cluster."""

import concurrent.futures
import multiprocessing
import os
import pickle
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from accrl_ros.evaluation.bench.trial import Result, Trial, carry_out
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import source_digest
from accrl_ros.util.parallel import cores
from accrl_ros.util.process import end_with_parent

_PATIENCE = 10  # seconds, for a scheduler to answer


class Workers(NamedTuple):
    """`submit` gives something with `done()` and `result()`, as a future has."""

    submit: Callable[[ScenarioSpec, Trial], "Future[Result]"]
    threads: Callable[[], int]


@contextmanager
def local_workers(jobs: int | None) -> Iterator[Workers]:
    """One for each core by default. They end with this block, whatever they are doing."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs should be greater than 0, not {jobs}")
    count = jobs or cores()
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield Workers(lambda spec, trial: pool.submit(carry_out, spec, trial), lambda: count)
    except concurrent.futures.BrokenExecutor:
        raise ChildProcessError(
            "a worker was killed, perhaps for lack of memory. The finished trials are kept: run "
            "the command again, with fewer --jobs"
        ) from None
    finally:
        for worker in multiprocessing.active_children():
            worker.kill()
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command to answer
    end_with_parent()


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """A scenario travels by value, so the workers need none of its files."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'accrl[dask]'") from None
    try:
        client = Client(address, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    sent: dict[int, Any] = {}
    digest = source_digest()

    def submit(spec: ScenarioSpec, trial: Trial) -> Any:
        if id(spec) not in sent:  # as a task, which Dask can run again if its worker dies
            sent[id(spec)] = client.submit(pickle.loads, pickle.dumps(spec), pure=False)
        return client.submit(
            _carry_out_alike, digest, sent[id(spec)], pickle.dumps(trial), pure=False
        )

    with client:
        try:
            yield Workers(submit, lambda: sum(client.nthreads().values()))
        except (KilledWorker, concurrent.futures.CancelledError) as error:
            raise ChildProcessError(
                f"the cluster lost a trial ({error}). The finished ones are kept: run the command "
                "again"
            ) from None


def _carry_out_alike(digest: str, spec: ScenarioSpec, trial: bytes) -> Result:
    if source_digest() != digest:
        raise InputError("a Dask worker has another version of accrl, and would give other results")
    return carry_out(spec, pickle.loads(trial))
