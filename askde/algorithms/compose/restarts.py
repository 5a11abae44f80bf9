"""Run an algorithm again and again, each time it has finished."""

from __future__ import annotations

from dataclasses import dataclass

from askde.algorithms.base import Algorithm, Context, Proposals, Results, Search


@dataclass(eq=False, slots=True)
class Restarts(Search):
    """The current run of an algorithm, with a budget and a count of evaluations of its own."""

    algorithm: Algorithm
    search: Search
    restarts: int = 0
    spent_before: int = 0
    spent: int = 0

    @classmethod
    def of(cls, algorithm: Algorithm, context: Context) -> Restarts:
        return cls(algorithm, algorithm.start(context))

    def propose(self, context: Context) -> Proposals:
        run = self._run_context(context)
        if self.search.finished(run):
            run = self.restart(context)
        proposals = self.search.propose(run)
        proposals.route = (self.restarts, *proposals.route)
        return proposals

    def restart(self, context: Context) -> Context:
        """Begin the next run, and return its context."""
        self.restarts += 1
        self.spent_before += self.spent
        self.spent = 0
        run = self._run_context(context)
        self.search = self.algorithm.start(run)
        return run

    def learn(self, results: Results, context: Context) -> None:
        if results.route[0] != self.restarts:
            # A late result of an earlier run would drag this one back to the basin it just left.
            self.spent_before += results.cost
            return
        self.spent += results.cost
        results.route = results.route[1:]
        self.search.learn(results, self._run_context(context))

    def cancel(self, proposals: Proposals, context: Context) -> None:
        if proposals.route[0] == self.restarts:
            proposals.route = proposals.route[1:]
            self.search.cancel(proposals, self._run_context(context))

    def adopt(self, results: Results, context: Context) -> None:
        self.search.adopt(results, self._run_context(context))

    def finished(self, context: Context) -> bool:
        return False

    def diagnostics(self, context: Context) -> dict[str, float]:
        return {"restarts": self.restarts, **self.search.diagnostics(self._run_context(context))}

    def _run_context(self, context: Context) -> Context:
        left = (context.budget or 0) - self.spent_before
        return context.child(left if left > 0 else None, self.spent, self.restarts, self.restarts)
