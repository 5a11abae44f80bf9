"""The one error that a user can put right."""

import contextlib
from collections.abc import Iterator


class StudyError(ValueError):
    """A problem file, result, study or solver set-up that cannot be used; the message says why."""


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    """Report a bad value as a fault of this place in the problem file."""
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise StudyError(f"{place}: {error}") from None
