"""Supervisor for standalone Li-ion charger chips. In main.py: `from chargesup import chg`."""

import gc
import json
from time import ticks_ms

from micropython import const, kbd_intr

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .console import Console

__version__ = "0.2.0"
BOARD_FORMAT = 2

_CTRL_C = const(3)

chg: "Console | None" = None


def start() -> "Console":
    """Stop every charger, then start supervising in the background."""
    global chg
    if chg is None:
        kbd_intr(-1)
        try:
            # Nothing else is imported until the outputs are safe. If a later step raises,
            # they stay so, and the watchdog is not yet armed, so the REPL stays usable.
            from machine import Pin

            started_ms = ticks_ms()
            for pin, level in _load("safe", 1)["levels"]:  # a file of its own, quick to read
                Pin(pin, Pin.OUT, value=level)

            from .loading import unload
            from .startup import assemble

            chg = assemble(_load("board", BOARD_FORMAT), started_ms, __version__)
            unload("chargesup.startup")
            gc.collect()
        finally:
            kbd_intr(_CTRL_C)
    return chg


def _load(name: str, version: int) -> "Any":
    with open("/lib/chargesup/" + name + ".json") as file:
        document = json.loads(file.read())
    if document["format"] != version:
        raise ValueError(name + ".json is from another release: run chargectl flash")
    return document
