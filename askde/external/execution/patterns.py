"""Search for users' patterns in a process of its own, since `re` cannot be interrupted."""

from __future__ import annotations

import contextlib
import functools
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
from typing import Any

import numpy as np

from askde.external.errors import StudyError
from askde.external.execution import processes
from askde.external.parsing.mentions import Mention, NoValueError
from askde.external.parsing.units import may_scale

#: Where the last match begins and ends, and then its group.
Spans = tuple[int, int, int, int]

_LOOK_EVERY = 0.05
# The alarm ends a search whose run was killed.
_PROLOGUE = """
import array, collections, marshal, re, signal, sys
seconds, task = marshal.load(sys.stdin.buffer)
getattr(signal, "alarm", int)(seconds)
"""
_SEARCH = """
patterns, text = task
for pattern in patterns:
    last = collections.deque(re.finditer(pattern, text, re.M), 1)
    print([*last[0].span(), *last[0].span(1)] if last else [], flush=True)
"""
_SEARCH_ALL = """
pattern, text, start = task
spans = array.array("i")
for found in re.compile(pattern, re.M).finditer(text, start):
    spans.extend(found.span() + found.span(1))
sys.stdout.buffer.write(spans)
"""
_REST_OF_NUMBER = re.compile(r"\.?\d|\.?[eEdD][-+]?\d")
_START_OF_NUMBER = re.compile(r"(?:(?<![\w-])-|[\d.][eEdD][-+]?|(?<![.\w])\d*\.|(?<!\w)\d+)\Z")
_COUNTED = re.compile(r"\{\d+\}")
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
    printed = _run(_SEARCH, (list(patterns), text), seconds, halt)[0]
    return [tuple(json.loads(line)) or None for line in printed.splitlines()]


def search_all(
    pattern: str, text: str, start: int, seconds: float, halt: threading.Event
) -> np.ndarray:
    """Return the `Spans` of every match from `start` on, as rows."""
    printed, finished = _run(_SEARCH_ALL, (pattern, text, start), seconds, halt)
    if not finished:
        raise too_slow(seconds)
    return np.frombuffer(printed, np.intc).reshape(-1, 4)


def too_slow(seconds: float) -> NoValueError:
    return NoValueError(
        f"a pattern took over {seconds:g} s; avoid a repeat within a repeat, as in (a+)+"
    )


def _run(script: str, given: Any, seconds: float, halt: threading.Event) -> tuple[bytes, bool]:
    """Return what the script printed, and whether it finished in time."""
    with tempfile.TemporaryFile() as task:
        marshal.dump((math.ceil(seconds) + 5, given), task)
        task.seek(0)
        arguments = [sys.executable, "-I", "-S", "-c", _PROLOGUE + script]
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
    return (printed, False) if answer is None else (answer, True)


def read_match(pattern: str, text: str, spans: Spans | None) -> Mention:
    """Return what the group holds, unless it is part of a number or an outdated one."""
    if spans is None or spans[2] < 0:
        raise NoValueError("the pattern does not match")
    start, end, first, last = spans
    found = Mention(text.count("\n", 0, first), text[first:last].strip(), pattern)
    if is_partial(pattern, text, first, last, end):
        raise NoValueError(f"the pattern takes only {found.text!r:.40} of the number", found)
    if (like := lacking_number(text[start:first])) and (later := like.search(text, end)):
        broken = Mention(text.count("\n", 0, later.start()), "")
        raise NoValueError("the pattern passes over a later line", found, broken)
    return found


def may_lack_numbers(text: str) -> bool:
    """Tell quickly whether `lacking_number` can find anything."""
    lower = text.lower()
    return any(sign in lower for sign in ("nan", "inf", "***", "1.#"))


def lacking_number(lead: str) -> re.Pattern[str] | None:
    """Return a pattern for what a match has before its group, with no number after it."""
    lead = lead.rpartition("\n")[2].strip()[-100:]
    return _lacking_number(re.sub(r"\d+", "0", lead)) if any(map(str.isalpha, lead)) else None


@functools.lru_cache(64)
def _lacking_number(lead: str) -> re.Pattern[str]:
    words = (re.escape(word).replace("0", r"\d+") for word in lead.split())
    return re.compile(r"(?<!\w)" + r"\s+".join(words) + _NO_NUMBER)


def is_partial(pattern: str, text: str, first: int, last: int, end: int) -> bool:
    """Tell whether a group holds only a part of a number."""
    # A pattern that counts characters is for fixed fields, which may touch.
    stands_alone = text[first - 1 : first].isspace() and text[last : last + 1].isspace()
    if stands_alone or _COUNTED.search(pattern):
        return False
    if text[first : first + 1].isdigit() and _START_OF_NUMBER.search(
        text, max(0, first - 30), first
    ):
        return True
    if last != end or not text[first:last][-1:].isdigit():
        return False
    letters = _LETTERS.match(text, last)
    return bool(_REST_OF_NUMBER.match(text, last) or (letters and may_scale(letters[0])))
