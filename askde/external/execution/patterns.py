"""Search for users' patterns in a process of its own, since `re` cannot be interrupted."""

from __future__ import annotations

import contextlib
import json
import marshal
import math
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence

from askde.external.errors import StudyError
from askde.external.execution import processes
from askde.external.parsing.mentions import Mention, NoValueError
from askde.external.parsing.units import may_scale

#: Where the last match begins and ends, and then its group.
Spans = tuple[int, int, int, int]

_LOOK_EVERY = 0.05
# The alarm ends a search whose run was killed.
_SEARCH = """
import collections, marshal, re, signal, sys
seconds, patterns, text = marshal.load(sys.stdin.buffer)
getattr(signal, "alarm", int)(seconds)
for pattern in patterns:
    last = collections.deque(re.finditer(pattern, text, re.M), 1)
    print([*last[0].span(), *last[0].span(1)] if last else [], flush=True)
"""
_REST_OF_NUMBER = re.compile(r"\.?\d|\.?[eEdD][-+]?\d")
_START_OF_NUMBER = re.compile(r"(?:(?<![\w-])-|[\d.][eEdD][-+]?|(?<![.\w])\d*\.|(?<!\w)\d+)\Z")
_LETTERS = re.compile(r"[^\W\d]+")
_NO_NUMBER = r"\s*[-+]?(?i:nan|inf|\*{3}|1\.#)"


class HaltedError(Exception):
    """The run is stopping, so the search was given up."""


def search(
    patterns: Sequence[str], text: str, seconds: float, halt: threading.Event
) -> list[Spans | None]:
    """Return each pattern's last match. The list stops short at one that outlasts `seconds`."""
    if not patterns:
        return []
    with tempfile.TemporaryFile() as task:
        marshal.dump((math.ceil(seconds) + 5, list(patterns), text), task)
        task.seek(0)
        arguments = [sys.executable, "-I", "-S", "-c", _SEARCH]
        process = processes.start(
            arguments, stdin=task, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    deadline, answer = time.monotonic() + seconds, None
    try:
        while answer is None and time.monotonic() < deadline:
            if halt.is_set():
                raise HaltedError
            with contextlib.suppress(subprocess.TimeoutExpired):
                answer = process.communicate(timeout=_LOOK_EVERY)[0]
    finally:
        if answer is None:
            process.kill()
            printed = process.communicate()[0]
    if answer is not None and process.returncode:
        raise StudyError(f"the search for a pattern ended with exit code {process.returncode}")
    lines = (printed if answer is None else answer).splitlines()
    return [tuple(json.loads(line)) or None for line in lines]


def read_match(pattern: str, text: str, spans: Spans | None) -> Mention:
    """Return what the group holds, unless it is part of a number or an outdated one."""
    if spans is None or spans[2] < 0:
        raise NoValueError("the pattern does not match")
    start, end, first, last = spans
    found = Mention(text.count("\n", 0, first), text[first:last].strip(), pattern)
    # A pattern that counts characters is for fixed fields, which may touch.
    if not re.search(r"\{\d+\}", pattern) and _is_partial(text, first, last, end):
        raise NoValueError(f"the pattern takes only {found.text!r:.40} of the number", found)
    lead = text[start:first].rpartition("\n")[2].strip()[-100:]
    if any(map(str.isalpha, lead)):
        words = (re.sub(r"\d+", r"\\d+", re.escape(word)) for word in lead.split())
        if later := re.compile(r"(?<!\w)" + r"\s+".join(words) + _NO_NUMBER).search(text, end):
            broken = Mention(text.count("\n", 0, later.start()), "")
            raise NoValueError("the pattern passes over a later line", found, broken)
    return found


def _is_partial(text: str, first: int, last: int, end: int) -> bool:
    if text[first : first + 1].isdigit() and _START_OF_NUMBER.search(
        text, max(0, first - 30), first
    ):
        return True
    if last != end or not text[first:last][-1:].isdigit():
        return False
    letters = _LETTERS.match(text, last)
    return bool(_REST_OF_NUMBER.match(text, last) or (letters and may_scale(letters[0])))
