"""Hands each channel its stored settings and state."""

from ..protection.faults import SETTINGS_LOST, mask
from ..storage.disk import load
from ..storage.recorder import DOCUMENT_FORMAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..channel import Channel
    from ..figures import BoardFigures
    from ..storage.recorder import Recorder

__all__ = ("DAMAGE", "load", "restore")

# What reading a damaged document, or one from a later release, may raise.
DAMAGE = (OSError, ValueError, KeyError, IndexError, TypeError, AttributeError)


def restore(board: "BoardFigures", channels: "list[Channel]", recorder: "Recorder") -> None:
    settings, settings_damaged = _document("settings")
    state, state_damaged = _document("state")
    try:
        if any(each and each.get("hardware") != board["hardware"] for each in (settings, state)):
            from .rehome import rehome

            settings, state = rehome(board, channels, settings, state)
        for index, channel in enumerate(channels):
            its_settings = settings["channels"][channel.name] if settings else {}
            its_state = state["channels"][channel.name] if state else {}
            for part in channel.keepers():
                part.restore(its_settings, its_state)
            recorder.saved_faults[index] = mask(*its_state.get("faults", ()))
        if state:
            recorder.notices, recorder.watchdog_resets = state["notices"], state["watchdog_resets"]
            recorder.asleep_since_s = state.get("asleep_since_s")
    except DAMAGE:
        settings_damaged = True
    recorder.settings_damaged = settings_damaged
    if settings_damaged or state_damaged:
        # It may have held a latched fault or a lower current, so a person has to look.
        for channel in channels:
            channel.protection.faults.active |= SETTINGS_LOST


def _document(name: str) -> "tuple[Any, bool]":
    """A document or None, and whether it is damaged."""
    try:
        document = load(name)
        if document is None:
            return None, False
        sound = document["format"] == 1 or (
            document["format"] == DOCUMENT_FORMAT and "hardware" in document
        )
        if sound and all(isinstance(each, dict) for each in document["channels"].values()):
            return document, False
    except DAMAGE:
        pass
    return None, True
