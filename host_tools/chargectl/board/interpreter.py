"""Runs the firmware's source under CPython, with its own modules in place of the built-in ones.

Each Interpreter is separate from CPython's import system and from every other, so that many
boards can run in one process, and a reset is simply a new Interpreter.
"""

import builtins
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from ..resources import FIRMWARE
from . import ticks

_SAME_ON_BOTH = ("array", "binascii", "json", "struct")


@cache
def compiled(path: Path) -> CodeType:
    return compile(path.read_text(encoding="utf-8"), str(path), "exec")


class Interpreter:
    def __init__(self, modules: Mapping[str, Any], **builtin: Any) -> None:
        self.modules: dict[str, Any] = {name: __import__(name) for name in _SAME_ON_BOTH}
        self.modules["micropython"] = SimpleNamespace(const=lambda value: value)
        self.modules["gc"] = SimpleNamespace(collect=lambda: None)
        self.modules["sys"] = SimpleNamespace(modules=self.modules)
        self.modules.update(modules)
        self.builtins = {**vars(builtins), **builtin, "__import__": self._import}

    def load(self, name: str) -> Any:
        if name not in self.modules:
            parent, _, child = name.rpartition(".")
            package = self.load(parent) if parent else None
            path = FIRMWARE.joinpath(*name.split("."))
            source = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
            if not source.is_file():
                raise ImportError(f"no module named '{name}'")
            module = self.modules[name] = ModuleType(name)
            module.__package__ = name if path.is_dir() else parent
            vars(module)["__builtins__"] = self.builtins
            exec(compiled(source), vars(module))
            if package:
                setattr(package, child, module)
        return self.modules[name]

    def _import(
        self,
        name: str,
        scope: Any = None,
        _locals: Any = None,
        names: Sequence[str] = (),
        level: int = 0,
    ) -> Any:
        if level:
            base = scope["__package__"].rsplit(".", level - 1)[0]
            name = f"{base}.{name}" if name else base
        module = self.load(name)
        for child in names or ():
            if not hasattr(module, child):
                self.load(f"{name}.{child}")
        return module if names else self.load(name.partition(".")[0])


_shared = Interpreter({"time": ticks})


def firmware(name: str) -> Any:
    """One of the firmware's modules that need no hardware, such as "decoder"."""
    return _shared.load("chargesup." + name)


TICK_MS: int = firmware("patterns").TICK_MS


def chip_names() -> list[str]:
    return sorted(path.stem for path in (FIRMWARE / "chargesup/chips").glob("[a-z]*.py"))


def chip_facts(name: str) -> Any:
    return firmware("chips." + name)
