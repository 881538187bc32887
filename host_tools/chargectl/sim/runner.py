"""Runs the firmware under CPython against a scenario's models."""

import ast
from collections.abc import Callable, Iterator
from typing import Any

from ..board.figures import config_files
from ..board.interpreter import Interpreter, compiled
from ..resources import FIRMWARE
from . import machine
from .mcu import Reset
from .memoryfs import MemoryFs
from .scenario import Scenario
from .stage import Stage

Row = dict[str, Any]

_COMMAND_LIMIT_MS = 120_000  # then a command that is still running gets Ctrl-C
_LONGEST_CHARGE_S = 48 * 3600
_AFTER_CHARGE_S = 120


class Simulation:
    """A board on the bench. `transcript` collects what is typed and printed, and resets."""

    def __init__(self, scenario: Scenario, fs: MemoryFs | None = None, ticks_ms: int = 0) -> None:
        self.scenario = scenario
        self.stage = Stage(scenario)
        self.world, self.mcu = self.stage.world, self.stage.mcu
        self.mcu.boot_ms = -ticks_ms
        self.mcu.sleep = self._sleep
        self.fs = fs or MemoryFs()
        for name, content in config_files(scenario["board"]).items():
            self.fs.files["/" + name] = content
        self.transcript: list[tuple[float, str]] = []
        self.changes: list[Row] = []  # each change that the firmware reported
        self.on_sample: Callable[[float], None] | None = None
        self._sample_ms = round(scenario["sample_s"] * 1000)
        self._next_sample_ms = 0
        self._interrupt_ms = 0
        self._typed: list[str] = []
        self._boot()

    @property
    def time_s(self) -> float:
        return self.world.now_ms / 1000

    @property
    def chg(self) -> Any:
        return self.globals["chg"]

    def rows(self) -> list[Row]:
        """What the firmware reports of each channel, with the models' truth beside it."""
        return [
            {"time_s": self.time_s, **reading, **circuit.truth()}
            for reading, circuit in zip(self._read(), self.world.circuits, strict=True)
        ]

    def run(self, seconds: float) -> None:
        until_ms = self.world.now_ms + round(seconds * 1000)
        while True:
            try:
                self._pass_time(until_ms, stop_to_type=True)
                if not self._typed or self.mcu.hung:
                    return
                self.type(self._typed.pop(0))
            except Reset as reset:
                self.reset(reset.args[0])

    def play(self) -> Iterator[list[Row]]:
        """Run the scenario, giving the rows of each sample. With no duration it ends with the charge."""
        samples: list[list[Row]] = []
        self.on_sample = lambda at_s: samples.append(
            [{**row, "time_s": at_s} for row in self.rows()]
        )
        end_s = self.scenario["duration_s"]
        active_s = max((event["at_s"] for event in self.scenario["event"]), default=0)
        if self.scenario["solar"]:
            active_s = max(active_s, self.scenario["solar"]["rows"][-1][0])
        while self.time_s < (end_s or min(active_s + _AFTER_CHARGE_S, _LONGEST_CHARGE_S)):
            self.run(min(30, end_s - self.time_s) if end_s else 30)
            if not end_s and any(reading["status"] == "charging" for reading in self._read()):
                active_s = max(active_s, self.time_s)
            yield from samples
            samples.clear()

    def type(self, line: str) -> str:
        """Type a line at the REPL, and return what it printed."""
        self._note(">>> " + line)
        start = len(self.transcript)
        self._interrupt_ms = self.world.now_ms + _COMMAND_LIMIT_MS
        try:
            tree = ast.parse(line)
            if len(tree.body) == 1 and isinstance(tree.body[0], ast.Expr):
                value = eval(line.strip(), self.globals)
                if value is not None:
                    self._note(repr(value))
            else:
                exec(line, self.globals)
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            self._note(f"{type(error).__name__}: {error}")
        return "\n".join(text for _, text in self.transcript[start:])

    def reset(self, kind: str) -> None:
        self._note("the firmware hangs" if kind == "hang" else f"{kind} reset")
        if kind == "hang":
            self.mcu.hung = True
        else:
            self.mcu.reset(kind)
            self._boot()

    def _boot(self) -> None:
        self.interpreter = Interpreter(
            {**machine.modules(self.mcu), **self.fs.modules()},
            open=self.fs.open,
            print=lambda *values: self._note(" ".join(map(str, values))),
        )
        self.globals: dict[str, Any] = {"__builtins__": self.interpreter.builtins}
        exec(compiled(FIRMWARE / "boot.py"), self.globals)
        self._read = self.chg.read
        self.changes += [row for row in self.rows() if row["reason"] != "starting"]
        # The timeline listens as a user's main.py would; a scenario's own callback replaces it.
        self.chg.on_change(lambda reading: self.changes.append({"time_s": self.time_s, **reading}))

    def _note(self, text: str) -> None:
        self.transcript.append((self.time_s, text))

    def _sleep(self, ms: int) -> None:
        if self.mcu.in_callback:
            self.mcu.run_for(ms)
            return
        until_ms = self.world.now_ms + ms
        self._pass_time(
            min(until_ms, max(self._interrupt_ms, self.world.now_ms)), stop_to_type=False
        )
        if until_ms > self._interrupt_ms:
            raise KeyboardInterrupt

    def _pass_time(self, until_ms: int, stop_to_type: bool) -> None:
        world = self.world
        while not (self._typed and stop_to_type and not self.mcu.hung):
            sample_ms = self._next_sample_ms if self.on_sample else until_ms + 1
            event_ms = self.stage.next_ms()
            self.mcu.run_for(max(0, min(until_ms, sample_ms, event_ms) - world.now_ms))
            if event_ms <= world.now_ms:
                self._take(self.stage.play())
            elif self.on_sample and sample_ms <= world.now_ms:
                self._next_sample_ms += self._sample_ms
                self.on_sample(sample_ms / 1000)  # which a reset may have overrun a little
            else:
                return

    def _take(self, event: dict[str, Any] | None) -> None:
        if not event:
            return
        changes = [
            f"{key} = {str(value).lower()}"
            for key, value in event.items()
            if value is not None and key not in ("at_s", "command", "reset")
        ]
        if changes:
            self._note(", ".join(changes))
        if event["command"]:
            self._typed.append(event["command"])
        if event["reset"] == "hang":
            self.reset("hang")
        elif event["reset"]:
            raise Reset(event["reset"])
