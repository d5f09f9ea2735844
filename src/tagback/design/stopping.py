"""Ctrl-C, acted on only where it is safe.

Python raises KeyboardInterrupt wherever it happens to be. Inside a finaliser or a callback from compiled code it is
printed and lost, and elsewhere in a library it can turn into another error.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_presses: list[int] = []  # an entry for each Ctrl-C that has not been acted on


def stop_if_asked() -> None:
    """Raises KeyboardInterrupt if Ctrl-C has been pressed. Long work calls this wherever it can safely stop."""
    if _presses and _in_main_thread():
        raise KeyboardInterrupt


@contextmanager
def orderly_stop() -> Iterator[None]:
    """Defers Ctrl-C to the next `stop_if_asked`, or to the end of the block. Pressed again, it acts at once."""
    # Only the main thread can set a handler, and one that the caller has set is left alone.
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _record_press)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if _presses:
            _presses.clear()
            raise KeyboardInterrupt from None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _record_press(signal_number: int, frame: object) -> None:
    _presses.append(signal_number)
    if len(_presses) > 1:
        raise KeyboardInterrupt
