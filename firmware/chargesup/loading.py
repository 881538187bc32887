"""Loads a module when it is first needed, and lets one go, to spare the heap."""

import gc
import sys

from .storage import guard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load_module(name: str) -> "Any":
    path = "chargesup." + name
    if path not in sys.modules:
        if guard.busy:
            raise OSError("the flash is busy, so " + path + " cannot be loaded in this callback")
        gc.collect()  # or what stays would be strewn among garbage, and leave no block of any size
        __import__(path)
    return sys.modules[path]


def unload(prefix: str, keep: "tuple[str, ...]" = ()) -> None:
    """Forget the modules whose names begin so, and free their code."""
    for name in sorted(sys.modules, reverse=True):  # each before its package
        package, _, child = name.rpartition(".")
        if name.startswith(prefix) and child not in keep:
            del sys.modules[name]
            if hasattr(sys.modules[package], child):  # not if its import failed
                delattr(sys.modules[package], child)
    if not guard.busy:
        gc.collect()
