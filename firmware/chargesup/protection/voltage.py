"""Rules on the cell's voltage and current, and on the input's voltage."""

from micropython import const

from .faults import (
    CELL_SHORT,
    INPUT_OVER_VOLTAGE,
    NO_BATTERY,
    OVER_CURRENT,
    OVER_VOLTAGE,
    VBAT_OPEN,
)  # fmt: skip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..decoder import Decoder
    from ..figures import ChannelFigures
    from ..sensors import Sensors
    from ..tracker import Tracker
    from .faults import Faults

_INPUT_HYSTERESIS_MV = const(200)
_GENTLE_HYSTERESIS_MV = const(15)
_OVER_CURRENT_PCT = const(135)


class Voltage:
    def __init__(
        self,
        figures: "ChannelFigures",
        faults: "Faults",
        sensors: "Sensors",
        decoder: "Decoder",
        tracker: "Tracker",
    ) -> None:
        self._faults = faults
        self._sensors = sensors
        self._decoder = decoder
        self._tracker = tracker
        limits, range_ma = figures["limits"], figures["chip"]["range_ma"]
        self._thresholds_mv = limits["over_voltage_mv"]
        self._highest_mv = figures["highest_mv"]
        self.over_current_ma = limits["over_current_ma"]
        self._released_ma = range_ma[1] * _OVER_CURRENT_PCT // 100
        self.vin_max_mv = limits["vin_max_mv"]
        self._dead_mv = limits["dead_mv"]
        self._zero_mv = limits["zero_mv"]
        self._wake_ms = limits["wake_ms"]
        self._gentle_mv = limits["gentle_mv"]
        self._ceiling_ma = figures["ceiling_ma"]
        lowest_ma = range_ma[0] if figures["pwm"] else figures["steps"][-1][0]
        self._gentle_ma = max(self._ceiling_ma // 10, lowest_ma)
        self._low_mv = 0

    def judge(self) -> int:
        self.over_voltage()
        self.over_current()
        self.input_over_voltage()
        self.low_voltage()
        return self._gentle_ma if self.flat_cell() else self._ceiling_ma

    def threshold_mv(self) -> "list[int]":
        """Of over-voltage: as read, and the highest true voltage that it can let through."""
        return self._thresholds_mv[self._sensors.calibrated]

    def overcharged(self) -> bool:
        return self._sensors.vbat_mv > self._highest_mv

    def dead(self) -> bool:
        return self._zero_mv < self._sensors.vbat_mv < self._dead_mv

    def flat_cell(self) -> bool:
        """Hold a tenth where the chip has left precharge but the cell is not ready."""
        low, high = self._gentle_mv
        vbat = self._sensors.vbat_mv
        if self._tracker.phase == "precharge":
            high += _GENTLE_HYSTERESIS_MV
        # A reading of nothing may be a broken divider on just such a cell.
        return vbat < high and not self._dead_mv <= vbat < low

    def over_voltage(self) -> None:
        if self._sensors.vbat_now_mv > self.threshold_mv()[0]:
            self._faults.suspect(OVER_VOLTAGE)

    def over_current(self) -> None:
        ma = self._sensors.ibat_ma or 0
        if ma > self.over_current_ma and not (self._tracker.holding() and ma < self._released_ma):
            self._faults.suspect(OVER_CURRENT)

    def input_over_voltage(self) -> None:
        vin = self._sensors.vin_mv or 0
        if vin > self.vin_max_mv:
            self._faults.suspect(INPUT_OVER_VOLTAGE)
        elif self._faults.active and vin < self.vin_max_mv - _INPUT_HYSTERESIS_MV:
            self._faults.absolve(INPUT_OVER_VOLTAGE)

    def low_voltage(self) -> None:
        """A running chip lifts an empty holder or a sleeping pack at once. What stays low is bad."""
        faults, tracker, vbat = self._faults, self._tracker, self._sensors.vbat_now_mv
        if vbat >= self._dead_mv and vbat > self._zero_mv:
            if faults.active:
                faults.absolve(VBAT_OPEN)
                faults.absolve(NO_BATTERY)
            return
        draining = vbat > self._zero_mv and vbat < self._low_mv - (self._low_mv >> 6) - 20
        self._low_mv = vbat
        at_work = self._decoder.signal not in ("idle", "unknown")  # even if vin reads nothing
        if not tracker.running or not (tracker.powered or at_work):
            return
        if draining or faults.active & (CELL_SHORT | VBAT_OPEN | NO_BATTERY):
            return
        before = faults.active
        faults.suspect(NO_BATTERY, self._wake_ms)
        # The pins have settled by now. If the chip is at work, something is connected.
        # With no input its pin may only be sagging, which must latch nothing.
        if faults.active != before and at_work and tracker.powered:
            faults.active = before | (VBAT_OPEN if vbat <= self._zero_mv else CELL_SHORT)
