"""The words with which people and spreadsheets say how an evaluation went."""

from __future__ import annotations

import re
from typing import Literal

from askde.external.errors import StudyError
from askde.external.parsing.names import fold

Verdict = Literal["succeeded", "failed", "pending"]

# Each is matched against folded text, whose words are joined by underscores.
_SUCCEEDED = re.compile(
    r"(?:ok(?:ay)?|succeeded|success(?:ful)?|converged|done|completed?|finished|pass(?:ed)?|good"
    r"|valid|solved|measured|optimal|(?:in)?feasible|normal(?:_termination)?|no_errors?|[✓✔]"
    r"|konvergiert|fertig|erfolgreich|convergé|terminé)"
    r"(?:_(?:ok|normally|successfully|(?:in|after)_\d+(?:_[a-z]+)?))?"
)
_FAILED = re.compile(
    r"(?:[^\W\d_]+_){0,2}?(?<!no_)(?:fail|err(?:or)?\b|error|crash|diverg|abort|killed|cancel"
    r"|timed?_?out|invalid|unconverged|stalled|pruned|out_of_mem|oom\b|segfault|blew_up"
    r"|max(?:imum)?_?iter|(?:not?|non|didn.t)_?(?:converg|ok|valid|succe)|nok\b|bad\b|[✗✘]"
    r"|fehler|fehlgeschlagen|nicht_konvergiert|abgebrochen|échec|erreur)"
)
_PENDING = re.compile(
    r"pending|running|queued|waiting|submitted|started|planned|to_?do|tbd|in_progress"
    r"|not_(?:yet|run|started|done)\w*|#?n[/.]?[av]\.?|[_–—?]+"
)
#: #DIV/0!, #VALUE! and #NAME? in any language, and LibreOffice's Err:502.
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/.¡¿]*[!?]|#[¡¿]\S+|err:\d+", re.I)
_TRUTH = {
    True: {"true", "wahr", "vrai", "verdadero", "vero", "waar"},
    False: {"false", "falsch", "faux", "falso", "onwaar"},
}
_YES, _NO = {*_TRUTH[True], "yes", "y", "ja", "oui"}, {*_TRUTH[False], "no", "n", "nein", "non"}

#: Headings of columns that say how an evaluation went: in words; by yes; by no; by a code of 0.
_STATUS = re.compile(r"(?:\w+_)?status")
_PERHAPS_STATUS = re.compile(r"(?:\w+_)?state|result|outcome|termination|convergence")
_NOTE = re.compile(r"notes?|comments?|remarks?|message|reason")
_WENT_WELL = re.compile(r"(?:is_)?(?:converged|succeeded|success(?:ful)?|ok|valid)\??")
_WENT_BADLY = re.compile(r"(?:is_)?(?:failed|diverged|crashed|timed_out)\??")
_EXIT_CODE = re.compile(r"(?:exit|return|error)_?code|exit_status")


def means(cell: str, truth: bool) -> bool:
    """Tell whether the cell is TRUE, or FALSE, as a spreadsheet of some language writes it."""
    return fold(cell) in _TRUTH[truth]


def is_spreadsheet_error(cell: str) -> bool:
    return _SPREADSHEET_ERROR.fullmatch(cell) is not None or fold(cell) in ("#n/a", "#nv")


def of_result(cell: str) -> Verdict | None:
    """Judge text that stands where a number should. A lookup gives #N/A until its result is in."""
    text = fold(cell[:200])
    if _PENDING.fullmatch(text):
        return "pending"
    return "failed" if _FAILED.match(text) or is_spreadsheet_error(cell) else None


def of_column(heading: str, cell: str, is_status: bool) -> Verdict | None:
    """Judge a cell of another column; None if the column says nothing about success.

    Raises
    ------
    StudyError
        If the column does, but in unknown words: the row's numbers may then be worthless.
    """
    column, text = fold(heading[:200]), fold(cell[:200]).rstrip(".!")
    if text in ("_", "–", "—"):
        return None
    if _EXIT_CODE.fullmatch(column) and re.fullmatch(r"-?\d+(?:\.0)?", cell):
        return "failed" if float(cell) else "succeeded"
    badly = _WENT_BADLY.fullmatch(column) is not None
    if is_flag := badly or _WENT_WELL.fullmatch(column) is not None:
        if text in {*_YES, *_NO, "1", "0", "1.0", "0.0", "x"} and (text != "x" or badly):
            return "failed" if (text in {*_YES, "1", "1.0", "x"}) == badly else "succeeded"
    elif not is_status and not _STATUS.fullmatch(column):
        return of_result(cell) if _PERHAPS_STATUS.fullmatch(column) else None
    if _SUCCEEDED.fullmatch(text) or (text in _YES and not is_flag):
        return "succeeded"
    if verdict := of_result(cell):
        return verdict
    raise StudyError(f'{heading} is {cell!r:.60}; write "ok", "failed" or "pending" there')


def hints_at_failure(heading: str, cell: str) -> bool:
    """Tell whether a note begins as a failure's would. It may also be of one that was mended."""
    return bool(_NOTE.fullmatch(fold(heading[:200])) and _FAILED.match(fold(cell[:200])))
