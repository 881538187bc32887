"""Checks what the commands are given."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..channel import Channel
    from ..supervisor import Supervisor

_HUGE = 1e12  # beyond any sensible value; comparing with it also refuses NaN


def number(name: str, value: "Any") -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not abs(value) < _HUGE:
        raise ValueError(f"{name} must be a number, not {value!r}")
    return value


def every(supervisor: "Supervisor", channel: "Any") -> "list[Channel]":
    """The channel that is named, or all of them."""
    if channel is None:
        return supervisor.channels
    for index, each in enumerate(supervisor.channels):
        if str(channel).lower() in (each.name.lower(), str(index)):
            return [each]
    raise ValueError(f"no channel {channel!r}: use {_choices(supervisor)}")


def one(supervisor: "Supervisor", channel: "Any") -> "Channel":
    channels = every(supervisor, channel)
    if len(channels) > 1:
        raise ValueError("say which, with channel= " + _choices(supervisor))
    return channels[0]


def _choices(supervisor: "Supervisor") -> str:
    return ", ".join(f"'{c.name}' ({i})" for i, c in enumerate(supervisor.channels))
