"""The charge under way: the one place where a charge begins, ends and is timed."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .figures import ChannelFigures
    from .sensors import Sensors
    from .tracker import Tracker

_UNPLUGGED_MS = const(600_000)  # a longer break in the input begins a new charge
_PERIOD_MS = const(900)
_MOST_UAH = const(1_000_000_000)  # the count stops here, so that it stays a small integer
_KEPT = ("under_way", "precharge_ms", "charge_ms", "cv_ms", "charged_uah")


class Charge:
    def __init__(self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker") -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._ceiling_ma = figures["ceiling_ma"]
        self.under_way = False
        self.number = self._unplugged_ms = self._slow_ms = 0
        self.restart()

    def restart(self) -> None:
        self.number += 1
        self.precharge_ms = self.charge_ms = self.cv_ms = self.charged_uah = 0

    def end(self) -> None:
        """The next current begins a new charge, with new timers."""
        self.under_way = False

    def update(self, dt: int, uah: int, faulty: bool, full: bool) -> bool:
        tracker = self._tracker
        if self.charged_uah < _MOST_UAH:
            self.charged_uah += uah
        self._slow_ms += dt
        if self._slow_ms >= _PERIOD_MS:
            if not faulty:
                self._run_timers(self._slow_ms)
            self._slow_ms = 0
        if not self.under_way:
            if tracker.charging and not tracker.full and not faulty:
                self.under_way = True
                self.restart()
            return self.under_way
        self._unplugged_ms = 0 if tracker.powered else self._unplugged_ms + dt
        if full or tracker.presence.absent or self._unplugged_ms > _UNPLUGGED_MS:
            self.end()
        return False

    def _run_timers(self, dt: int) -> None:
        tracker = self._tracker
        if tracker.phase == "precharge" and not tracker.starved:
            self.precharge_ms += dt
        if tracker.charging:
            ma = (self._sensors.ibat_ma or 0) if tracker.starved else tracker.drive_ma
            self.charge_ms += (dt * ma + (self._ceiling_ma >> 1)) // self._ceiling_ma
        if tracker.phase == "cv" and not tracker.starved:
            self.cv_ms += dt

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        state["charge"] = {name: getattr(self, name) for name in _KEPT}

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        for name, value in state.get("charge", {}).items():
            setattr(self, name, value)
