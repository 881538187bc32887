"""Sheds the load when the cell is low, and restores it once the cell has really been charged.

The voltage alone would not do: it jumps when the load goes and when the sun comes.
"""

from machine import Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .figures import ChannelFigures
    from .gauge import Gauge
    from .tracker import Tracker

_RESTORE_POINTS = const(15)
_HIGHEST_RESTORE_PCT = const(95)
_UNGAUGED_MS = const(3_600_000)  # of charging, where a flat curve leaves the gauge unknown


class LoadSwitch:
    def __init__(
        self, pin: int, figures: "ChannelFigures", tracker: "Tracker", gauge: "Gauge"
    ) -> None:
        self.pin = Pin(pin)  # left as it is until the first tick, so a soft reset drops no load
        self._tracker = tracker
        self._gauge = gauge
        self._low_pct = gauge.cell.permille(figures["limits"]["low_mv"]) // 10
        self.restore_pct = 0  # what the cell has to reach; 0 while the load is on
        self._charged_ms = 0

    def update(self, dt: int, has_enough: bool) -> None:
        """With `has_enough`, the cell is full or at its limit, and will gain no more."""
        tracker, soc = self._tracker, self._gauge.soc_pct
        if tracker.presence.low:
            self._charged_ms = 0
            if not self.restore_pct:  # a worn cell under a heavy load is low at a higher level
                level = max(self._low_pct, soc or 0)
                self.restore_pct = min(level + _RESTORE_POINTS, _HIGHEST_RESTORE_PCT)
        elif self.restore_pct:
            self._charged_ms += dt if tracker.phase and soc is None else 0
            charged = self._charged_ms > _UNGAUGED_MS if soc is None else soc >= self.restore_pct
            if charged or has_enough:
                self.restore_pct = 0
        self.pin.init(Pin.OUT, value=not self.restore_pct)

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        state["load_restore_pct"] = self.restore_pct

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        self.restore_pct = state.get("load_restore_pct", 0)
