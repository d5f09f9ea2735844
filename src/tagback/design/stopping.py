"""Ctrl-C, acted on only where it is safe.

Python raises KeyboardInterrupt wherever it happens to be. Inside a finaliser or a callback from compiled code it is
printed and lost, and elsewhere in a library it can turn into another error.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_presses: list[int] = []


def stop_if_asked() -> None:
    if _presses and threading.current_thread() is threading.main_thread():
        raise KeyboardInterrupt


@contextmanager
def orderly_stop() -> Iterator[None]:
    """Within this, Ctrl-C waits for `stop_if_asked`. Pressed again, it acts at once."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if _presses:
            _presses.clear()
            raise KeyboardInterrupt from None


def _note(number: int, frame: object) -> None:
    _presses.append(number)
    if len(_presses) > 1:
        raise KeyboardInterrupt
