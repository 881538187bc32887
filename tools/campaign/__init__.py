"""The fault campaign: seeded random scenarios on a rough bench, judged on the models' truth alone."""

from . import draws
from .judging import Outcome, judge

__all__ = ["charge", "faulty", "healthy", "judge"]


def faulty(seed: int) -> list[str]:
    """Run one faulty scenario, and return each breach."""
    draft = draws.faulty(seed)
    problems = judge(draft.plan(), ticks_ms=draft.ticks_ms).problems
    return [f"faulty seed {seed}, {draft.name}: {each}" for each in problems]


def charge(seed: int) -> Outcome:
    draft = draws.healthy(seed)
    outcome = judge(draft.plan(), healthy=True)
    outcome.problems[:] = [
        f"healthy seed {seed}, {draft.name}: {each}" for each in outcome.problems
    ]
    return outcome


def healthy(seed: int) -> list[str]:
    """Run one sound charge, and return each false alarm."""
    return charge(seed).problems
