"""``askde status --watch``: the status, drawn anew whenever the study changes."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime

import click

from askde.cli.summary import describe, status_as_json
from askde.external import Record, Status, Study

_LOOK_EVERY = 0.5
#: So many of the pending trials are listed, and as many of the latest results.
_LISTED = 5
_HOME_AND_CLEAR = "\x1b[H\x1b[J"


def watch(study: Study, as_json: bool) -> None:
    """Follow the study until it is finished. Only a terminal is drawn over; a pipe gets each."""
    live, shown = sys.stdout.isatty() and not as_json, ""
    for status, pending, latest in _states(study):
        if as_json:
            text = status_as_json(study, status)
        else:
            lines = [describe(study, status), *_activity(study, pending, latest, live)]
            text = "\n".join(lines) + "\n"
        if text != shown:
            click.echo(_HOME_AND_CLEAR + _fitted(text) if live else text)
        shown = text


def _states(study: Study) -> Iterator[tuple[Status, list[Record], list[Record]]]:
    """Yield the state at every look. It is read only after a change, so as not to hold up a run."""
    session, seen = study._session, None
    while True:
        if (mark := session.database.change_mark()) != seen:
            with session.transaction() as store:
                seen, status = mark, session.status(store, store.problem.budget)
                pending = store.select("WHERE status = 'pending' ORDER BY id LIMIT ?", _LISTED)
                latest = store.select("WHERE sequence > 0 ORDER BY sequence DESC LIMIT ?", _LISTED)
        yield status, pending, latest
        # A run may have a larger budget than the file.
        finished = status.stop_reason and not status.pending and not session.database.is_running()
        if finished and session.database.change_mark() == seen:
            return
        time.sleep(_LOOK_EVERY)


def _activity(study: Study, pending: list[Record], latest: list[Record], live: bool) -> list[str]:
    lines = ["Pending:"] if pending else []
    for trial in pending:
        age = (datetime.now(UTC) - trial.asked).total_seconds() if live and trial.asked else None
        cases = f", {len(trial.cases)} of {len(study.cases)} cases done" if study.cases else ""
        lines.append(f"  trial {trial.id}{'' if age is None else f', asked {_ago(age)}'}{cases}")
    lines += ["Latest:"] if latest else []
    for trial in latest:
        if trial.values is None:
            result = f"failed: {str(trial.reason).splitlines()[0]}"
        else:
            pairs = zip(study.objectives, trial.values, strict=True)
            result = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
            result += "" if trial.feasible else "  (infeasible)"
        lines.append("".join(filter(str.isprintable, f"  trial {trial.id}: {result}")))
    return lines


def _ago(seconds: float) -> str:
    minutes, second = divmod(max(0, int(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d} ago"


def _fitted(text: str) -> str:
    """Cut the middle of a text that would scroll the counts out of the window."""
    columns, rows = shutil.get_terminal_size()
    lines = [line[:columns] for line in text.splitlines()]
    if len(lines) >= rows:
        tail = min(2 * _LISTED + 2, rows // 2)
        lines[max(1, rows - tail - 2) : len(lines) - tail] = ["  ..."]
    return "\n".join(lines)
