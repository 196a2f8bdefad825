"""Keeping Ctrl-C and other signals from leaving a lock held or a draft behind."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

_STOPPING = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU")
    if hasattr(signal, name)
]


@contextlib.contextmanager
def _replace_handlers(
    handler: Callable[..., None], replaces: Callable[[Any], bool]
) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # no other gets signals
            for number in _STOPPING:
                if replaces(signal.getsignal(number)):
                    stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Make the signals that Python handles wait until the block has ended."""
    arrived: list[int] = []
    try:
        with _replace_handlers(lambda number, _: arrived.append(number), callable):
            yield
    finally:
        for number in arrived[:1]:
            signal.raise_signal(number)


def before_dying(tidy: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """Call ``tidy`` if a signal inside the block would end the process without an exception."""

    def die(number: int, _: object) -> None:
        tidy()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    return _replace_handlers(die, lambda handler: handler == signal.SIG_DFL)
