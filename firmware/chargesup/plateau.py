"""Finds constant voltage, which shows as a voltage that has stopped rising, near the float.

The level alone cannot tell: an uncalibrated ADC is over 100 mV unsure of it. But a charge that
the chip has finished shows what its float reads as, and that is kept.
"""

from micropython import const

from .presence import LONG_AGO_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .figures import ChannelFigures
    from .sensors import Sensors

_FLOAT_TOLERANCE_PERMILLE = const(15)  # of the loosest chip
_LEAST_ERROR_PERMILLE = const(7)  # even with a meter, so that the lowest float is well within
_STEP_PARTS = const(800)  # of the float voltage: 5 mV is the least rise that counts
_RISES_TO_LEAVE = const(3)  # steps: the chip is back in constant current
_FALLS_TO_LEAVE = const(8)  # steps, on a weak input: the sun has gone
# In constant current, 2.5% of the capacity carries a cell across the RP2040's widest code.
_FLAT_MAS_A_MAH = const(90)
_SOONER_IF_MEASURED = const(6)
_FALLEN_PCT = const(90)  # of the measured current since the voltage stopped rising
_FALLEN_MS = const(15_000)  # longer than a chip takes to ramp up again after backing off
_LONGER_THAN_A_STEP = const(3)
_LONGER_IF_WEAK = const(2)
_MOST_MAS = const(300_000_000)  # so that it stays a small integer
_FIRST_CHARGE_MS = const(600_000)  # no taper that needs a second charge is shorter
_SNAPSHOT_MS = const(10_000)  # longer than the pins take to say that the charge has ended


class Plateau:
    def __init__(self, figures: "ChannelFigures", sensors: "Sensors") -> None:
        self._sensors = sensors
        self._float_mv = figures["float_mv"]
        self._flat_enough_mas = figures["cell"]["capacity_mah"] * _FLAT_MAS_A_MAH
        self.near_float = False
        self.tapering = False
        self.second_charge = False  # the chip has raised its float, to make up for resistance
        self._second_charge_mv = figures["chip"]["second_charge_mv"]
        self.flat_ms = 0  # of charging, since the voltage last rose
        self.step_mv = 0
        self.learned_mv = 0  # what the float has read as, at the least, before any calibration
        self.finished_mv = 0  # and at the end of the last charge
        self._level_mv = self._flat_mas = self._last_step_mas = self._peak_ma = self._ma = 0
        self._fallen_ms = self._snapshot_ms = self._recent_mv = self._older_mv = 0

    def update(self, dt: int, ma: int, limit: "str | None") -> None:
        """`ma` is the most that goes into the cell. `limit` is the supply's."""
        sensors = self._sensors
        vbat, weak = sensors.vbat_sure_mv, limit == "weak_input"
        self.step_mv = step_mv = self._float_mv // _STEP_PARTS + sensors.vbat_noise_mv // 3
        rise = vbat - self._level_mv
        enough_mv = step_mv * (_RISES_TO_LEAVE if self.tapering else 1)
        if self._second_charge_mv and self.tapering and self.flat_ms > _FIRST_CHARGE_MS:
            enough_mv += self._second_charge_mv
            self.second_charge = self.second_charge or rise > _RISES_TO_LEAVE * step_mv
        risen = rise >= enough_mv
        if risen or not self.near_float or (weak and rise < -step_mv * _FALLS_TO_LEAVE):
            self._last_step_mas = self._flat_mas if risen else 0
            self.tapering = self.second_charge = False
            self._level_mv = vbat
            self._flat_mas = self.flat_ms = self._peak_ma = 0
            return
        if self.flat_ms < LONG_AGO_MS:
            self.flat_ms += dt
        if self._flat_mas < _MOST_MAS and not (weak and rise < -step_mv):
            self._flat_mas += (ma * dt + 500) // 1000
        if not self.tapering:
            measured = sensors.ibat_ma or 0
            # A current that the input or the setting has moved is measured afresh.
            self._peak_ma = measured if limit or ma != self._ma else max(self._peak_ma, measured)
            self._ma = ma
            fallen = measured * 100 < self._peak_ma * _FALLEN_PCT
            self._fallen_ms = min(self._fallen_ms + dt, _FALLEN_MS) if fallen else 0
            self.tapering = self._is_flat_enough(self._fallen_ms == _FALLEN_MS, weak)
        self._snapshot_ms = min(self._snapshot_ms + dt, _SNAPSHOT_MS)
        if self._snapshot_ms >= _SNAPSHOT_MS and not self.second_charge:
            self._snapshot_ms, self._older_mv, self._recent_mv = 0, self._recent_mv, vbat

    def _is_flat_enough(self, falling: bool, weak: bool) -> bool:
        # Noise makes the steps larger, and so the time between them longer.
        quiet_mv = self._float_mv // _STEP_PARTS
        enough_mas = self._flat_enough_mas // (2 * quiet_mv) * (self.step_mv + quiet_mv)
        if self._sensors.ibat_ma is not None:
            return falling and self._flat_mas * _SOONER_IF_MEASURED >= enough_mas
        # So does a current that is less than it seems.
        enough_mas = max(enough_mas, _LONGER_THAN_A_STEP * self._last_step_mas)
        return self._flat_mas // (_LONGER_IF_WEAK if weak else 1) >= enough_mas

    def locate(self) -> None:
        """Whether the float may be this near, for all that the ADC and the chip may be off."""
        sensors = self._sensors
        lowest = (
            1000 - max(sensors.error_permille, _LEAST_ERROR_PERMILLE) - _FLOAT_TOLERANCE_PERMILLE
        )
        self.near_float = sensors.vbat_sure_mv * 1000 >= self._float_mv * lowest
        if not self.near_float:
            self.leave()

    def leave(self) -> None:
        self.tapering = False
        self._level_mv = self._flat_mas = 0

    def learn(self) -> None:
        """The chip has just said that the charge is finished."""
        if self._sensors.meter:
            return  # which reads the float truly
        if self.tapering and self.flat_ms > 3 * _SNAPSHOT_MS:
            self.finished_mv = self._older_mv
            untrimmed_mv = self._older_mv * 10000 // self._sensors.vbat_per_10k
            self.learned_mv = min(untrimmed_mv, self.learned_mv or untrimmed_mv)

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        state.setdefault("float", {})["learned_mv"] = self.learned_mv

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        if not self._sensors.meter:
            self.learned_mv = state.get("float", {}).get("learned_mv", 0)
