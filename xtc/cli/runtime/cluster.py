"""Where a command's dask work runs: on local threads, a local cluster or a running scheduler."""

from __future__ import annotations

import contextlib
import importlib.util
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any

from xtc.cli.runtime.progress import progress
from xtc.core.errors import XtcError, listing, missing_extra
from xtc.core.version import __version__

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 30
# A terminal sends Ctrl-C to the workers too. The command stops them, without their tracebacks.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
# The command shows xtc's warnings, which workers send to it, so they need not print them too.
_LEAVE_WARNINGS = "import warnings, xtc\nwarnings.simplefilter('ignore', xtc.XtcWarning)"
_LEAST_MEMORY = 256 * 10**6  # a worker needs about this much for its imports
# With dask's own 64 kB, glibc hands every temporary array back to the system and faults it in anew.
_MALLOC = {"MALLOC_TRIM_THRESHOLD_": 64 * 2**20, "MALLOC_MMAP_THRESHOLD_": 16 * 2**20}
_SETTINGS = {
    "distributed.worker.profile.enabled": False,  # it feeds only the dashboard
    "distributed.admin.tick.interval": "500ms",  # dask's own 20 ms keep idle processes busy
    # For turning chunks into whole series. dask's own let a worker hold over 1 GB in transit.
    "distributed.p2p.comm.buffer": "64MiB",
    "distributed.p2p.storage.buffer": "64MiB",
}


@contextlib.contextmanager
def cluster(workers: int | None, scheduler: str | None, memory_limit: str | None) -> Iterator[None]:
    """Run the dask work inside the block where the options say, and show its progress."""
    if workers is not None and scheduler is not None:
        raise XtcError("--workers starts a cluster and --scheduler joins one. Give only one.")
    if memory_limit is not None and workers is None:
        raise XtcError(
            "--memory-limit applies to --workers N. With --scheduler, give it to 'dask worker'."
        )
    if workers is None and scheduler is None:
        with _stopping_cleanly(), progress(None):
            yield
        return
    if importlib.util.find_spec("distributed") is None:
        raise missing_extra("A cluster", "distributed", "cluster")
    connection = (
        _start_local_cluster(workers, memory_limit) if workers else _join_cluster(str(scheduler))
    )
    with _stopping_cleanly(), _quiet(), connection as client, _explain_failures(), progress(client):
        yield


@contextlib.contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Unwind on a polite kill or a lost terminal as on Ctrl-C, so drafts and workers go too."""

    def stop(number: int, frame: object) -> None:
        raise KeyboardInterrupt

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup stays in force
                    stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    import distributed

    logger = logging.getLogger(distributed.__name__)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextlib.contextmanager
def _start_local_cluster(workers: int, memory_limit: str | None) -> Iterator[Client]:
    import dask
    from distributed import Client, LocalCluster

    environment = {**dask.config.get("distributed.nanny.pre-spawn-environ"), **_MALLOC}
    with (
        dask.config.set({"distributed.nanny.pre-spawn-environ": environment} | _SETTINGS),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,  # NetCDF reads hold a lock per process
            memory_limit="auto" if memory_limit is None else _bytes_of(memory_limit),
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",  # None would serve /health on port 8787
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            preload=[_IGNORE_CTRL_C, _LEAVE_WARNINGS],
        ) as local,
        Client(local) as client,
    ):
        yield client


def _bytes_of(size: str) -> int:
    from dask.utils import parse_bytes

    with contextlib.suppress(ValueError, OverflowError):
        if parse_bytes(size) >= _LEAST_MEMORY:
            return int(parse_bytes(size))
    raise XtcError(f"--memory-limit takes a size of 256MB or more, such as 2GB; found {size!r}.")


@contextlib.contextmanager
def _join_cluster(address: str) -> Iterator[Client]:
    from distributed import Client

    if not address.strip():
        raise XtcError("--scheduler is empty. Give an address such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise XtcError(
            f"Cannot reach a dask scheduler at {address} ({error}). "
            "Give the address that 'dask scheduler' printed, as tcp://HOST:PORT."
        ) from error
    with client:
        _check_workers(client, address)
        yield client


def _check_workers(client: Client, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise XtcError(
            f"The scheduler at {address} has no workers after {_WORKER_SECONDS} s. "
            f"Start some with 'dask worker {address}'."
        ) from error
    versions = client.run(_version_probe(), on_error="ignore")
    for found in sorted(set(versions.values()) - {__version__}):
        workers = listing(worker for worker, version in versions.items() if version == found)
        raise XtcError(
            f"This is xtc {__version__}, but these workers have "
            f"{f'xtc {found}' if found else 'no xtc that imports'}: {workers}. "
            f"Install xtc {__version__} where they run, and restart them."
        )


def _version_probe() -> Callable[[], str]:
    """Make a function that is pickled whole, so that it also runs where xtc is missing."""

    def probe() -> Any:
        try:
            import xtc
        except Exception:
            return ""
        return getattr(xtc, "__version__", "")

    return probe


def is_lost(error: Exception) -> bool:
    """Tell whether an error means that the scheduler is gone, so that no further work can run."""
    comm = sys.modules.get("distributed.comm")
    return comm is not None and isinstance(error, CancelledError | comm.CommClosedError)


@contextlib.contextmanager
def _explain_failures() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise XtcError(
            f"Each worker that ran the task {error.task} died, most "
            "likely for lack of memory. Give each worker more with --memory-limit."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise XtcError(
            "The scheduler was lost or cancelled the work. See its log, and run the job again."
        ) from error
