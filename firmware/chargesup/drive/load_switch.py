"""Sheds the load when the cell is low, and restores it once the cell really has the charge for it.

The voltage jumps when the load goes and when the sun comes, so it counts only after a long rest.
"""

from machine import Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..gauging.gauge import Gauge
    from ..sense.sensors import Sensors
    from ..track.tracker import Tracker

_RESTORE_POINTS = const(15)
_HIGHEST_RESTORE_PCT = const(95)
_PROOF_MS = const(3_600_000)  # of charging, where a flat curve leaves the gauge unknown
_RESTED_TIMES = const(6)  # or ten minutes at rest, well above `low_mv`


class LoadSwitch:
    LASTING = (("state", "load_restore_pct", "load_proof_ms"),)

    def __init__(
        self,
        pin: int,
        figures: "ChannelFigures",
        sensors: "Sensors",
        tracker: "Tracker",
        gauge: "Gauge",
    ) -> None:
        self.pin = Pin(pin)  # left as it is until the first tick, so a soft reset drops no load
        self._sensors = sensors
        self._tracker = tracker
        self._gauge = gauge
        self._low_pct = gauge.cell.permille(figures["limits"]["low_mv"]) // 10
        self._well_above_mv = gauge.cell.rested_mv(10 * (self._low_pct + _RESTORE_POINTS))
        self.load_restore_pct = 0  # what the cell has to reach; 0 while the load is on
        self.load_proof_ms = 0  # for so long, something else has shown that it has the charge

    def update(self, dt: int, has_enough: bool) -> None:
        """With `has_enough`, the cell is full or at its limit, and will gain no more."""
        tracker, soc = self._tracker, self._gauge.soc_pct
        if tracker.presence.low:
            self.load_proof_ms = 0
            if not self.load_restore_pct:  # a worn cell under a heavy load is low at a higher level
                level = max(self._low_pct, soc or 0)
                self.load_restore_pct = min(level + _RESTORE_POINTS, _HIGHEST_RESTORE_PCT)
        elif self.load_restore_pct:
            if not tracker.phase and self._sensors.vbat_sure_mv >= self._well_above_mv:
                self.load_proof_ms += dt * _RESTED_TIMES
            elif tracker.phase and soc is None:
                self.load_proof_ms += dt
            if has_enough or self.load_proof_ms > _PROOF_MS or (soc or 0) >= self.load_restore_pct:
                self.load_restore_pct = 0
        self.pin.init(Pin.OUT, value=not self.load_restore_pct)
