"""Hold each result to the way that the study's first success was printed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from askde.external.records import Origin, Outcome


class Precedent:
    """Whether each output had its name beside it, and which unit."""

    def __init__(self, origins: Mapping[str, Origin]) -> None:
        self._origins = {name: origin for name, origin in origins.items() if origin.text}

    def judge(self, outcome: Outcome) -> Outcome:
        """Fail a result whose numbers cannot be compared with those of earlier trials."""
        for name, before in () if outcome.reason else self._origins.items():
            now = outcome.origins.get(name, before)
            if before.named and not now.named:
                reason = f"no value for {name} in {now.file}: other trials name it, and not this"
            elif before.unit != now.unit and before.unit and now.unit:
                reason = (
                    f"{name} is in {now.unit}, but other trials have it in {before.unit}; "
                    'to apply such prefixes, give it suffix = "scale" under [outputs]'
                )
            else:
                continue
            outputs = {other: x for other, x in outcome.outputs.items() if other != name}
            reason += f"\n  line {now.line}: {now.text}"
            origins = {other: at for other, at in outcome.origins.items() if other != name}
            return replace(outcome, outputs=outputs, origins=origins, reason=reason)
        return outcome

    def follow(self, success: Outcome) -> list[str]:
        """Take in a success, and return the outputs that it is the first to name.

        The bare numbers that stood for them until now are then in doubt.
        """
        first_named = []
        for name, now in success.origins.items():
            if now.text and not self._origins.setdefault(name, now).named and now.named:
                self._origins[name] = now
                first_named.append(name)
        return first_named
