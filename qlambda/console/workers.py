"""The executors behind `--jobs` and `--scheduler`."""

import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from qlambda.base.diagnostics import error

_CONNECT_SECONDS = 10


@contextmanager
def executor_for(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
    elif jobs is not None and jobs > 1:
        with _processes(jobs) as executor:
            yield executor
    else:
        yield None


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    from qlambda.api.shots import MAX_WORKERS

    # Forking is unsafe once the kernels have started threads.
    with ProcessPoolExecutor(
        min(jobs, MAX_WORKERS), multiprocessing.get_context("spawn"), _leave_interrupts_to_the_parent
    ) as pool:
        try:
            yield pool
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise error("missing-extra", "--scheduler needs Dask: pip install 'qlambda[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise error("worker-failed", f"cannot reach a Dask scheduler at {address}: {failure}") from None
    with client:
        yield client.get_executor(pure=False)
