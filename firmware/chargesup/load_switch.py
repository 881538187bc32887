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

_RESTORE_POINTS = const(15)  # above the state of charge that `low_mv` stands for
_HIGHEST_RESTORE_PCT = const(95)
_UNGAUGED_MS = const(3_600_000)  # of charging, where a flat curve leaves the gauge unknown


class LoadSwitch:
    def __init__(
        self, pin: int, figures: "ChannelFigures", tracker: "Tracker", gauge: "Gauge"
    ) -> None:
        self._pin = Pin(pin)  # left as it is until the first tick, so a soft reset drops no load
        self._tracker = tracker
        self._gauge = gauge
        low_pct = gauge.cell.permille(figures["limits"]["low_mv"]) // 10
        self._restore_pct = min(low_pct + _RESTORE_POINTS, _HIGHEST_RESTORE_PCT)
        self.shed = False
        self._charged_ms = 0

    def update(self, dt: int) -> None:
        tracker, soc = self._tracker, self._gauge.soc_pct
        if tracker.presence.low:
            self.shed, self._charged_ms = True, 0
        elif self.shed:
            self._charged_ms += dt if tracker.phase and soc is None else 0
            charged = self._charged_ms > _UNGAUGED_MS if soc is None else soc >= self._restore_pct
            self.shed = not (charged or tracker.full)
        self._pin.init(Pin.OUT, value=not self.shed)

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        state["load_shed"] = self.shed

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        self.shed = state.get("load_shed", False)
