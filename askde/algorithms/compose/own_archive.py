"""An archive for a search that needs one where the engine keeps none.

That is so inside a user's own algorithm, or with a `Context` that the user made.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search
from askde.algorithms.common.evaluations import Evaluations, usual_capacity


@dataclass(eq=False)
class OwnArchive(Search):
    """Passes every call on, with an archive of the results that have passed through."""

    search: Search
    #: None in a state of format 1 whose search had no result yet.
    archive: Evaluations | None

    @classmethod
    def start(cls, algorithm: Algorithm, context: Context) -> OwnArchive:
        domain = context.domain
        archive = Evaluations.empty(algorithm.archive_size(domain), domain.dimension)
        return cls(algorithm.start(replace(context, archive=archive)), archive)

    def propose(self, context: Context) -> Proposals:
        return self.search.propose(self._inner(context))

    def learn(self, results: Results, context: Context) -> None:
        inner = self._inner(context)
        archive_of(inner).record(results)
        self.search.learn(results, inner)

    def adopt(self, results: Results, context: Context) -> None:
        inner = self._inner(context)
        archive_of(inner).record(results)
        self.search.adopt(results, inner)

    def cancel(self, proposals: Proposals, context: Context) -> None:
        self.search.cancel(proposals, self._inner(context))

    def finished(self, context: Context) -> bool:
        return self.search.finished(self._inner(context))

    def diagnostics(self, context: Context) -> dict[str, float]:
        return self.search.diagnostics(self._inner(context))

    def _inner(self, context: Context) -> Context:
        dimension = context.domain.dimension
        self.archive = self.archive or Evaluations.empty(usual_capacity(dimension), dimension)
        return replace(context, archive=self.archive)


def archive_of(context: Context) -> Evaluations:
    """Return the archive of a search that was started with one, or within an `OwnArchive`."""
    if context.archive is None:
        raise ValueError("this search was started with context.archive, and needs it on every call")
    return context.archive
