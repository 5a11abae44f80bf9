"""The rules by which a point takes the lead of a noisy run. Points go by their samples' rows."""

from __future__ import annotations

import math

from askde._core.noise.beliefs import SAFETY, Beliefs

#: To take the lead, a point must be ahead by so many standard errors: few as a rule, so that the
#: leader stays and gathers repeats; more where there are other grounds to keep it.
MARGIN, CLEAR_MARGIN = 0.5, 2.0
#: A rival is worth repeats if it would lead, were it better by this many standard errors.
_HOPE, _MOST_RIVALS = 2.0, 4
#: The repeats that a challenger may need: the least, plus a share of all results, up to the most.
_LEAST_NEEDED, _SHARE_NEEDED, _MOST_NEEDED = 2, 0.001, 64


def winner(beliefs: Beliefs, holder: int, margin: float, holder_is_feasible: bool = True) -> int:
    """Return the holder, unless another point is safer or is ahead by `margin`."""
    held, best = beliefs.position(holder), int(beliefs.best_first(MARGIN)[0])
    risks = beliefs.risks(SAFETY)
    # The holder gets more benefit of the doubt than a newcomer, or the two would take turns.
    unsafe = beliefs.risks(SAFETY / 2)[held] > 0 and risks[best] < risks[held]
    doubt = math.hypot(*beliefs.errors[[best, held], 0])
    ahead = not risks[best] and beliefs.means[best, 0] + margin * doubt < beliefs.means[held, 0]
    return int(beliefs.rows[best]) if unsafe or ahead or not holder_is_feasible else holder


def repeats_needed(leaders_repeats: int, results: int) -> int:
    """Say how often a challenger must be repeated, since no model foresees an outlier.

    The better the leader is known, the more a change would lose.
    """
    affordable = min(_LEAST_NEEDED + int(_SHARE_NEEDED * results), _MOST_NEEDED)
    return leaders_repeats and max(_LEAST_NEEDED, min(leaders_repeats // 2, affordable))


def rivals(beliefs: Beliefs, leader: int) -> list[int]:
    """Return the points that repeats are most likely to show better than the leader."""
    held, risks = beliefs.position(leader), beliefs.risks(0.0)
    hopes = beliefs.means[:, 0] - _HOPE * beliefs.errors[:, 0]
    hopeful = (hopes < beliefs.means[held, 0]) & (risks <= risks[held]) & (beliefs.rows != leader)
    order = beliefs.best_first(-_HOPE / 2, safety=0.0)
    return beliefs.rows[order[hopeful[order]][:_MOST_RIVALS]].tolist()
