"""Match names as people type them: in any letter case, with stray spaces."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

_SEPARATORS = re.compile(r"[\s_-]+")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))


def tidy(text: str) -> str:
    """Drop outer spaces and invisible marks, and spell each accented letter one way."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def fold(name: str) -> str:
    """Reduce a name to what its other spellings have in common."""
    return _SEPARATORS.sub("_", unicodedata.normalize("NFKC", tidy(name)).casefold())


def spelling_of(name: str) -> str:
    """Return a pattern for a name with any separator between its words."""
    return _SEPARATORS.pattern.join(map(re.escape, _SEPARATORS.split(name)))


class Names:
    """Known names. Two that differ only in case, as ``d`` and ``D``, must be spelt exactly."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {tidy(name): name for name in names}
        self._folded: dict[str, str | None] = {}
        for name in self._exact.values():
            key = fold(name)
            self._folded[key] = None if key in self._folded else name

    def find(self, given: str) -> str | None:
        """Return the known name that is meant, or None."""
        exact = self._exact.get(tidy(given))
        return self._folded.get(fold(given)) if exact is None else exact
