"""Obeys Home Assistant's commands, through the REPL's own, which refuse what is out of range."""

import sys

from ..loading import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from . import HomeAssistant

_CONTROL = "chargesup.console.control"


def run(ha: "HomeAssistant", commands: "dict[bytes, bytes]") -> bool:
    """Returns whether there is a setting to save."""
    changed, was_loaded = False, _CONTROL in sys.modules
    for reading in ha.chg.read():
        for key in ("current_ma", "limit_pct", "enabled"):
            payload = commands.get((ha.topic + reading["channel"] + "/set/" + key).encode())
            try:
                if payload is not None:
                    changed |= _obey(ha.chg, reading, key, payload)
            except ValueError:
                print(f"{reading['channel']}: Home Assistant's value for {key} is refused")
    if not was_loaded:
        unload(_CONTROL)  # to spare the heap
    return changed


def _obey(chg: "Any", reading: "Any", key: str, payload: bytes) -> bool:
    """A retained command comes again at each connection, so the same value changes nothing."""
    value = bool((b"OFF", b"ON").index(payload)) if key == "enabled" else float(payload.decode())
    if value == reading[key]:
        return False
    if key == "enabled":  # which these store themselves
        (chg.enable if value else chg.disable)(reading["channel"])
        return False
    (chg.limit if key == "limit_pct" else chg.current)(value, reading["channel"])
    return True
