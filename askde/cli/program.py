"""The command as a process: its streams, its signals, and how errors leave it."""

from __future__ import annotations

import errno
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from askde.cli.commands import askde
from askde.external import StudyError


class _Stopped(BaseException):
    """A signal has asked the program to end; click would turn KeyboardInterrupt into exit 1."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped is UTF-8 whatever the locale, so that a table can be read back.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    logging.getLogger("askde").handlers = [handler]
    warnings.showwarning = _show_warning
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    try:
        try:
            askde.main(arguments, "askde")
        finally:
            sys.stdout.flush()
    except _Stopped as stopped:
        # Leaving a live view stops nothing but the view.
        watching = "--watch" in (sys.argv if arguments is None else arguments)
        message = "Stopped. Every finished trial is stored; run again to go on."
        _leave("" if watching else message, 128 + stopped.args[0])
    except StudyError as error:
        _leave(f"Error: {error}")
    except MemoryError:
        _leave("Error: out of memory; what was stored before is intact")
    except OSError as error:
        # Python would try the flush again on its way out, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            sys.exit(1)
        _leave(f"Error: {error.filename or 'cannot write'}: {error.strerror or error}")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Show a warning as a note, without Python's file and line, and in the problem file's words."""
    text = str(message).replace("Pass noisy=True", "Set noisy = true under [study]")
    logging.getLogger("askde").warning("%s", text)


def _stop(number: int, _: object) -> NoReturn:
    raise _Stopped(number)


def _leave(message: str, status: int = 1) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)
