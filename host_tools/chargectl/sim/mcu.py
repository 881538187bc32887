"""A microcontroller's time, timers, interrupts, watchdog and resets."""

from ..board import ticks
from ..board.mcus import MCUS
from . import adc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .world import World

_NEVER = 1 << 60


class Reset(BaseException):
    """Unwinds whatever was running. Its argument is "soft", "power", "watchdog", "hard", "deep" or "uf2"."""


class Mcu:
    def __init__(
        self, world: "World", seed: int = 1, adc_gain: float = 1.0, noise_lsb: float = 1.2
    ) -> None:
        self.world = world
        self.part = MCUS[world.board["mcu"]]
        self.adc_gain = adc_gain
        self.noise = adc.noise_lsb(seed, noise_lsb)
        self.codes = adc.code_table(self.part)
        self.cause = "power"
        self.hung = False
        self.asleep_ms = 0  # in all, in light or deep sleep
        self.blocked = False  # in a long call into C, where no soft callback runs
        self.adc_calibrated = True  # an early ESP32 has no calibration in its eFuses
        self.ctrl_c_raises = True
        self.cut_short = False  # a callback has woken the program, so `run_for` returns early
        self.report: "Callable[[BaseException], None]" = self._raise
        self.sleep: "Callable[[int], None]" = self.run_for
        self.boot_ms = world.now_ms  # when the tick counter was 0
        self.timers: "list[Any]" = []
        self.handlers: "dict[int, tuple[Callable[[Any], None], Any, int, bool]]" = {}
        self.pwms: "dict[int, float]" = {}
        self.held: "set[int]" = set()
        self.watchdog_ms = 0
        self.bites_ms = _NEVER
        self.in_callback = False
        world.on_edge = self._on_edge

    def _raise(self, error: BaseException) -> None:
        raise error

    def ticks_ms(self) -> int:
        return (self.world.now_ms - self.boot_ms) % ticks.PERIOD

    def run_for(self, ms: int) -> None:
        """Let time pass. Raises Reset if the watchdog bites."""
        world = self.world
        until = world.now_ms + ms
        while True:
            timer = None
            due = until
            if not (self.hung or self.blocked or self.in_callback):
                for each in self.timers:
                    if each.due_ms <= due:
                        timer, due = each, each.due_ms
            if self.bites_ms <= due:
                world.advance(self.bites_ms)
                raise Reset("watchdog")
            world.advance(max(due, world.now_ms))
            if timer is None:
                return
            self.in_callback = True
            try:
                timer.fire()
            except Exception as error:
                self.report(error)
            finally:
                self.in_callback = False
            if self.cut_short:
                self.cut_short = False
                return

    def block(self, ms: int) -> None:
        """Let time pass as a name lookup does on an ESP32, with no callbacks."""
        self.blocked = True
        try:
            self.sleep(ms)
        finally:
            self.blocked = False

    def reset(self, kind: str) -> None:
        """Leave the pins as this kind of reset does, for as long as it takes to reach boot.py."""
        world, on_rp2 = self.world, self.part.port == "rp2"
        self.timers, self.handlers, self.hung = [], {}, False
        self.blocked, self.ctrl_c_raises = False, True
        if kind == "soft":
            # Outputs keep driving. An rp2 PWM freezes: the worse level is taken, which is low.
            for pin in self.pwms:
                if not on_rp2 or pin >> 1 & 7 < 4:
                    world.drive(pin, 0)
            world.advance(world.now_ms + 20)
            self.cause = self.cause if on_rp2 else "soft"
        else:
            if on_rp2 or kind != "watchdog":  # on an ESP32 that resets the CPU alone, not its pins
                world.release()
            world.advance(world.now_ms + 300)
            self.cause, self.boot_ms = kind, world.now_ms
            self.watchdog_ms, self.bites_ms = 0, _NEVER
        self.pwms = {}

    def _on_edge(self, pin: int) -> None:
        if pin in self.handlers and not self.hung:
            handler, argument, trigger, hard = self.handlers[pin]
            if trigger & (1 if self.world.levels[pin] else 2) and (hard or not self.blocked):
                try:
                    handler(argument)
                except Exception as error:
                    if hard:
                        del self.handlers[pin]
                    self.report(error)
