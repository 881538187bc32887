"""Drives the firmware and the models, with your own main.py, from pytest. See docs/programs.md."""

from collections.abc import Callable
from os import PathLike
from typing import Any, Self

from .board import Board
from .hardware.rules import load_checked
from .sim import scenario
from .sim.memoryfs import MemoryFs
from .sim.runner import Row, Simulation


class Bench(Simulation):
    """A board with a half-full cell on a 5 V supply. Time passes only when you let it.

    `keys` are a scenario's, and `modules` are stand-ins for what the program imports.
    An exception that the program does not catch is raised in the test.
    """

    def __init__(
        self,
        board: str | PathLike[str] | Board,
        main: str | PathLike[str] | None = None,
        *,
        modules: dict[str, Any] | None = None,
        fs: MemoryFs | None = None,
        ticks_ms: int = 0,
        **keys: Any,
    ) -> None:
        keys["start"] = {"soc_pct": 50, **keys.get("start", {})}
        if main:
            keys["main"] = str(main)
        loaded = board if isinstance(board, dict) else load_checked(str(board))
        super().__init__(scenario.build(loaded, **keys), fs, ticks_ms, modules)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    @property
    def now(self) -> Row:
        """What the firmware reports of the first channel, with the models' truth beside it."""
        return self.rows()[0]

    @property
    def printed(self) -> str:
        return "\n".join(text for _, text in self.transcript)

    def pin(self, number: int) -> float | None:
        """An output's level or duty, or None if it is not driven."""
        return self.world.outputs.get(number)

    def set(self, **change: Any) -> Self:
        """Change the surroundings, with the keys of a scenario's event."""
        self.world.change(scenario.change(self.scenario["board"], **change))
        return self

    def block(self, seconds: float) -> None:
        """For a stand-in to call: time passes and no callback runs, as in an ESP32's name lookup."""
        self.mcu.block(round(seconds * 1000))

    def run(self, seconds: float) -> None:
        super().run(seconds)
        if self.errors:
            raise self.errors.pop(0)

    def after(self, seconds: float) -> Row:
        self.run(seconds)
        return self.now

    def until(
        self, condition: Callable[[Row], object], within_s: float, step_s: float = 1
    ) -> float:
        """Run until `condition(bench.now)` holds, and return the seconds that it took."""
        began = self.time_s
        while not condition(self.now):
            if self.time_s - began >= within_s:
                raise AssertionError(f"not within {within_s} s: {self.now}")
            self.run(step_s)
        return self.time_s - began
