"""Find the search that a sampler's configuration began under another label."""

from __future__ import annotations

import contextlib

import askde
from askde import parts
from askde_optuna._format import ENTRY_KEY, Checkpoint, FormatError, label_in
from askde_optuna._host import Store
from askde_optuna._label import NOISY, is_state_digest, label_of
from askde_optuna._log import Log, latest_label
from askde_optuna._replica import Replica

#: A checkpoint comes within this many trials, so a longer search has lost its own.
_LONGEST_CHECK = 200


def search_in_study(
    store: Store, algorithm: askde.Algorithm, label: str
) -> tuple[str, askde.Algorithm]:
    """Return the label and the configuration to go on with; a search of askde 0.1 keeps its own."""
    former = parts.legacy_form(algorithm)
    if label_of(former) != label_of(algorithm) and (labels := _legacy_labels(store)):
        found = _label_in_study(store, former, label)
        if found in labels:
            return found, former
    return _label_in_study(store, algorithm, label), algorithm


def _legacy_labels(store: Store) -> set[str | None]:
    """Return the labels of the entries that askde 0.1 wrote, which name no study."""
    entries = (trial.system_attrs.get(ENTRY_KEY) for trial in store.trials())
    return {label_in(each) for each in entries if isinstance(each, dict) and "study" not in each}


def _label_in_study(store: Store, algorithm: askde.Algorithm, label: str) -> str:
    """Return the label that this algorithm has in the study; `label` if it has none."""
    attributes = store.attributes()
    stored = Checkpoint.label_in(attributes)
    if stored == label:
        return label
    noisy = label.endswith(NOISY)
    if stored is not None and stored.endswith(NOISY) == noisy:
        # One that cannot be read is reported by the search that it belongs to.
        with contextlib.suppress(FormatError, askde.StateError):
            if checkpoint := Checkpoint.from_attributes(attributes, stored):
                saved = askde.Optimizer.from_state_dict(checkpoint.state).algorithm
                if label_of(saved) == label_of(algorithm):
                    return stored
    latest = latest_label(store)
    if noisy or latest is None or latest in (label, stored) or not is_state_digest(latest):
        return label
    return latest if _reproduces(algorithm, Log(store, latest)) else label


def _reproduces(algorithm: askde.Algorithm, log: Log) -> bool:
    """Tell whether the algorithm proposes the very points of a search with no checkpoint."""
    log.refresh()
    if len(log.entries) > _LONGEST_CHECK:
        return False
    replica = Replica(algorithm, noisy=False, objectives=1)
    for number in sorted(log.entries):
        replica.step(log.entries[number], log)
        if replica.diverged:
            return False
    return True
