"""Whether there is a cell, and whether it is low.

A running chip holds the bare capacitor on BAT at the float, as it does a full cell.
With the chip stopped, the capacitor drains into the ADC divider and a cell does not. Every
stop is such a test, and a short one, the probe, is made when the pins leave a doubt.

A cell whose protection circuit has cut it off drains like the capacitor. But it takes a charge,
and so stays far under the float.
"""

from micropython import const

from ..patterns import LONG_AGO_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors

_WINDOW_MS = const(700)
_DRAINS_PERMILLE = const(31)  # in a window, which takes a time constant under 22 s
_DRAINS_LEAST_MV = const(6)
_FALLS_TO_BE_EMPTY = const(3)  # a load falls once, and a glitch once or twice
_SLIDES_TO_PCT = const(90)  # of the last tick's reading
_GONE_MS = const(10_000)
# An empty holder's chip runs now and then, to wake such a cell. That is under a quarter of the time,
# so the backstop's allowance is whole when a cell comes.
_WAKE_MS = const(7000)
_WAKE_EVERY_MS = const(40_000)
_SETTLED_MS = const(2000)
_LOW_MS = const(5000)  # longer than a radio's burst
_RECOVERED_MS = const(30_000)
_RECOVERED_PERMILLE = const(1030)  # of `low_mv`


class Presence:
    def __init__(self, figures: "ChannelFigures", sensors: "Sensors") -> None:
        self._sensors = sensors
        self._dead_mv = figures["limits"]["dead_mv"]
        self._low_mv = figures["limits"]["low_mv"]
        self._flat_mv = figures["spared_below_mv"]
        self.low = False
        self.drained = False  # the cell is there, but shows no voltage of its own
        # A cell that is low at the start is called so at once, unless that would shed a load.
        self._low_ms = _LOW_MS if figures["load_pin"] is None else 0
        self.absent = False
        self.gone = False  # absent for long enough to forget the cell
        self._can_stop = figures["control_pin"] is not None
        self.probing = self._can_stop  # before the chip ever runs
        self.tested_ms = 0  # ago
        self._absent_ms = self._window_ms = self._window_mv = self._falls = 0
        self._last_mv = self._slides = self._wake_ms = 0

    def update(self, dt: int, running: bool, charging: bool, floor_mv: int) -> None:
        """`floor_mv` is the lowest that a running chip leaves an empty holder at."""
        sensors = self._sensors
        vbat, settled = sensors.vbat_mv, sensors.vbat_settled_ms >= _SETTLED_MS
        if self._dead_mv <= vbat < self._flat_mv:
            self.probing = False  # at the start: the MCU may be browning out for want of a charge
        self._flat_mv = 0
        if self.tested_ms < LONG_AGO_MS:
            self.tested_ms += dt
        if not running:
            self._watch_it_drain(dt, sensors.vbat_now_mv)
        else:
            self._window_ms = self._falls = 0
            if self.absent and charging and settled and self._dead_mv <= vbat < floor_mv:
                self.absent, self.drained, self.tested_ms = False, True, LONG_AGO_MS
            elif self.drained and vbat >= floor_mv:  # it has been taken out
                self.drained, self.low, self.probing = False, False, self._can_stop
        if vbat < self._dead_mv and settled:
            self._has_no_voltage()
        self._follow_low(dt)
        self._absent_ms = min(self._absent_ms + dt, _GONE_MS) if self.absent else 0
        self._wake_ms = (self._wake_ms + dt) % _WAKE_EVERY_MS if self.absent else 0
        self.gone = self._absent_ms == _GONE_MS

    def wants_chip_stopped(self) -> bool:
        return self.probing or self._wake_ms > _WAKE_MS

    def _has_no_voltage(self) -> None:
        self.drained = self.drained or self.low
        self.absent = not self.drained

    def _follow_low(self, dt: int) -> None:
        vbat = self._sensors.vbat_sure_mv
        if self.low:
            crossed = vbat * 1000 > self._low_mv * _RECOVERED_PERMILLE
        else:
            crossed = self._dead_mv <= vbat < self._low_mv
        self._low_ms = self._low_ms + dt if crossed else 0
        if self.absent or self._low_ms >= (_RECOVERED_MS if self.low else _LOW_MS):
            self.low, self._low_ms = not (self.low or self.absent), 0

    def _watch_it_drain(self, dt: int, vbat: int) -> None:
        if not self._window_ms:
            self._last_mv, self._slides = vbat, 0
            self._window_mv, self._window_ms = vbat, 1
            return
        self._slides += vbat * 100 < self._last_mv * _SLIDES_TO_PCT
        self._last_mv = vbat
        self._window_ms += dt
        if self._window_ms < _WINDOW_MS:
            return
        fall_mv = self._window_mv - vbat - _DRAINS_LEAST_MV
        self._window_mv, self._window_ms = vbat, 1
        if vbat < self._dead_mv:
            # A capacitor slides there, or is there at once. A glitch gets there in one step.
            if self.probing and (self._slides > 1 or self._sensors.vbat_mv < self._dead_mv):
                self._has_no_voltage()
        elif fall_mv * 1000 <= vbat * _DRAINS_PERMILLE:
            self._falls = 0
            if self.absent and self._sensors.vbat_sure_mv != self._sensors.vbat_mv:
                return  # a new cell is announced only once its voltage is sure
            self.absent = self.drained = False
        else:
            self._falls += 1
            if self._falls < _FALLS_TO_BE_EMPTY:
                self.probing = True  # keep the chip stopped until it is clear
                return
            self._has_no_voltage()
        self.probing = False
        self.tested_ms = 0
