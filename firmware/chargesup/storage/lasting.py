"""What outlives a reset. Each part declares it once, in `LASTING`: rows of a place and attributes.

A place is "settings", which only `chg.save()` stores; "state"; or a table within the state. Each
table is dropped when the hardware that it describes has changed: see `startup/rehome.py`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ..channel import Channel

    Saved = dict[str, Any]


def each(
    channel: "Channel", settings: "Saved", state: "Saved"
) -> "Iterator[tuple[Any, str, Saved]]":
    """Each lasting attribute: its part, its name, and the table that holds it under that name."""
    for part in channel.parts():
        for row in getattr(part, "LASTING", ()):
            place = row[0]
            if place == "settings":
                table = settings
            else:
                table = state if place == "state" else state.setdefault(place, {})
            for name in row[1:]:
                yield part, name, table


def gather(channel: "Channel") -> "tuple[Saved, Saved]":
    """Its settings and its state."""
    settings: "Saved" = {}
    state: "Saved" = {"faults": channel.protection.faults.names()}
    for part, name, table in each(channel, settings, state):
        table[name] = getattr(part, name)
    return settings, state
