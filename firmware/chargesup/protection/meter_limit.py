"""Over-voltage by a meter, whose limit is much tighter than the divider's.

A meter that reads high looks just like a chip that runs away. So it latches only what the divider
confirms. Alone, it stops the charge until the cell has dropped.
"""

from micropython import const

from .faults import METER_TOO_HIGH, OVER_VOLTAGE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..sense.metered import MeteredSensors
    from .faults import Faults

_OVER_MS = const(400)  # three readings
_CONFIRMS_PERMILLE = const(990)  # of the meter's reading, by the divider
_GLITCH_PERMILLE = const(1060)  # more confirms nothing: the divider's own rule looks into that
_RESUME_PERMILLE = const(950)  # of the limit: under where a full cell's next charge begins


class MeterLimit:
    def __init__(self, faults: "Faults", sensors: "MeteredSensors") -> None:
        self._faults = faults
        self._sensors = sensors
        self._over_ms, self._confirmed = -1, False

    def judge(self, dt: int) -> None:
        faults, sensors = self._faults, self._sensors
        mv, limit_mv = sensors.meter.mv if sensors.meter.working else 0, sensors.meter_limits_mv[0]
        if mv > limit_mv:
            self._over_ms = min(self._over_ms + dt, _OVER_MS) if self._over_ms >= 0 else 0
            permille = sensors.divider.now * 1000 // max(1, sensors.chip_side_mv())
            self._confirmed = self._confirmed or _CONFIRMS_PERMILLE <= permille <= _GLITCH_PERMILLE
        else:
            self._over_ms, self._confirmed = -1, False
        if self._over_ms == _OVER_MS:
            faults.suspect(OVER_VOLTAGE if self._confirmed else METER_TOO_HIGH, 0)
        elif faults.active and mv * 1000 < limit_mv * _RESUME_PERMILLE:
            faults.absolve(METER_TOO_HIGH)
