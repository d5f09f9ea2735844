"""Ending a command with one line and status 2."""

import os
import sys
from contextlib import suppress
from typing import NoReturn

from tagback.failure import NO_MEMORY


def fail(message: str) -> NoReturn:
    with suppress(OSError):  # standard error may be on the full disk too
        if message == NO_MEMORY:  # `warn` would load further libraries
            print(f"Error: {message}", file=sys.stderr)
        else:
            from tagback.cli.output import warn

            warn(f"Error: {message}")
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, and then change the status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(2)
