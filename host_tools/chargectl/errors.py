"""The one exception that the command line shows without a traceback."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """A mistake that the user can mend. The message says how."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices."""
    known = list(choices)
    close = get_close_matches(word.lower(), known, n=1)
    return f"did you mean '{close[0]}'?" if close else "use one of: " + ", ".join(known)


# Real parts whose numbers look like a slip of the finger for one of ours.
_OTHER_PARTS = ("tp4065", "slm6510")


def suggest_part(word: str, choices: Iterable[str]) -> str:
    """As `suggest`, for a chemistry, a chip or an MCU.

    The nearest name is often another thing that exists, and taking the advice could harm a cell.
    So only punctuation, a doubled letter or swapped characters count as a slip.
    """

    def bare(name: str) -> str:
        return re.sub(r"([a-z])\1", r"\1", re.sub("[^a-z0-9]", "", name.lower()))

    known = list(choices)
    close = [name for name in known if sorted(bare(name)) == sorted(bare(word))]
    if len(close) == 1 and not any(part in bare(word) for part in _OTHER_PARTS):
        return f"did you mean '{close[0]}'?"
    return "use one of: " + ", ".join(known)
