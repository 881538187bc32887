"""Everything that differs between MicroPython's ports, for the type checker."""

from collections.abc import Callable
from types import ModuleType
from typing import Protocol

from machine import Timer

from ..supervisor import Supervisor

class Port(Protocol):
    # Four readings, summed and shifted down by `adc_shift`, count in steps of `adc_step_uv`.
    adc_shift: int
    adc_step_uv: float
    hard_irq: bool  # pin interrupts can run at once, and need not wait in the queue
    watchdog_max_ms: int
    i2c_timeout_us: int

    def adc_reader(self, pin: int) -> Callable[[], int]: ...
    def timer(self) -> Timer: ...
    def share_timers(self, machine: ModuleType, supervisor: Supervisor) -> None: ...
    def share_sleep(self, supervisor: Supervisor) -> None: ...
    def guard_flash(self) -> str | None:
        """Make it safe to write from the tick, or say why nothing can be stored."""

    def reset_cause(self, started_ms: int) -> str: ...
