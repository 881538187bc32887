"""Makes the `machine` that the user's program gets from here on."""

import sys

import machine
import umachine

from ..sharing import every_port, names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..supervisor import Supervisor


def share_machine(supervisor: "Supervisor", replaced: "dict[str, Any]") -> None:
    """`replaced` is what this port or this board replaces, besides what every one does."""
    every_port.supervisor = supervisor
    found = {}
    # From 1.26, an ESP32's `machine` is a Python file that adds to the built-in `umachine`. Its
    # `__getattr__` is left behind, since that would break `from machine import *`.
    for module in (umachine, machine):
        found.update(module.__dict__)
    found.update(replaced)
    for name in ("WDT", "reset", "lightsleep", "deepsleep"):
        found[name] = getattr(every_port, name)
    if "sleep" in found:  # an ESP32's other name for it
        found["sleep"] = every_port.lightsleep
    for name in found:
        if not name.startswith("_"):
            setattr(names, name, found[name])
    names.__name__ = "machine"
    sys.modules["machine"] = sys.modules["umachine"] = names
