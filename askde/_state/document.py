"""The saved state: a versioned, checksummed JSON document, and its file."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from askde._state.codec import UndefinedClassError
from askde._state.migrations import MIGRATIONS

FORMAT = "askde-state"
VERSION = 2
LARGEST_FILE = 2**30

_OPENING = f'{{"format":"{FORMAT}"'


class StateError(ValueError):
    """Saved state that cannot be read: truncated, damaged, foreign, newer, or of another space."""


def with_checksum(state: dict[str, Any]) -> dict[str, Any]:
    """Wrap JSON values in a document that says what they are."""
    return {"format": FORMAT, "version": VERSION, "checksum": _checksum(state), "state": state}


def verified(document: Any) -> dict[str, Any]:
    """Check a document and return its state, brought up to the current version."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise StateError(f'this is not askde state: it lacks "format": "{FORMAT}"')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise StateError(f"the state is damaged: its version is {version!r:.40}")
    if version > VERSION:
        raise StateError(
            f"the state has format version {version}, from a newer askde; "
            f"this one reads up to version {VERSION}, so upgrade askde"
        )
    with reporting_damage():
        state = document["state"]
        if document["checksum"] != _checksum(state):
            raise StateError("the state is damaged or was edited: its checksum does not match")
        for older in range(version, VERSION):
            state = MIGRATIONS[older](state)
    return dict(state)


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn whatever goes wrong while decoding into a `StateError`."""
    try:
        yield
    except StateError:
        raise
    except UndefinedClassError as error:
        raise StateError(
            f"the state uses the class {error}, which is not defined: import it before loading"
        ) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise StateError(f"the state is damaged: {type(error).__name__}: {error}") from None
    except RecursionError:
        raise StateError("the state is damaged: it is nested too deeply") from None


def _checksum(state: Any) -> str:
    text = json.dumps(state, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode("ascii")).hexdigest()


def write(path: str | os.PathLike[str], document: dict[str, Any]) -> None:
    """Replace the file in one step: after any failure it holds the old document or the new."""
    content = json.dumps(document, separators=(",", ":"), allow_nan=False).encode("ascii")
    if len(content) > LARGEST_FILE:
        raise StateError(f"the state takes {len(content):,} bytes; the limit is {LARGEST_FILE:,}")
    target = Path(path).resolve()
    temporary = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def read(path: str | os.PathLike[str]) -> Any:
    """Parse a state file, telling a truncated one from a foreign one."""
    file = Path(path)
    if file.stat().st_size > LARGEST_FILE:
        raise StateError(f"{file} is larger than the {LARGEST_FILE:,} bytes that state may take")
    content = file.read_bytes()
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        opening = "".join(content[:200].decode("ascii", "ignore").replace("\0", "").split())
        if not opening and not content.strip():
            raise StateError(f"{file} is empty: it was truncated or never written") from None
        if opening and (opening.startswith(_OPENING) or _OPENING.startswith(opening)):
            raise StateError(f"{file} is truncated or damaged: {error}") from None
        raise StateError(f"{file} is not askde state: it is not JSON") from None
