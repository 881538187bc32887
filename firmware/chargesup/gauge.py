"""Counts charge, and keeps the count within what the cell's voltage allows.

The count alone is blind to a load. The voltage alone is blurred by current, and says
nothing on a flat curve. So the voltage only sets bounds, and the count moves between them.
"""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .figures import ChannelFigures
    from .sensors import Sensors
    from .tracker import Tracker

_PERIOD_MS = const(1900)  # the slow work; longer than the pins lag behind the current
_RELAX_MS = const(900_000)
_DEEP_PERMILLE = const(250)  # a charge from below this measures the capacity
_KNEE_PERMILLE = const(100)  # a flat curve can be read below this
_DRAINED_PERMILLE = const(100)
_SMALL_INT_MAX = const(1_000_000_000)


class Gauge:
    def __init__(self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker") -> None:
        cell = figures["cell"]
        self._sensors = sensors
        self._tracker = tracker
        self._ocv_mv = array("H", cell["ocv_mv"])  # at every 2.5%
        self._flat: bool = cell["flat"]
        self._mohm: int = cell["mohm"]
        self._full_permille: int = cell["full_permille"]
        self.taper_s: int = cell["taper_s"]
        self.rated_mah: int = cell["capacity_mah"]
        self.capacity_mah = self.rated_mah
        self.learned_mah: "int | None" = None
        self.resistance_mohm: "int | None" = None
        self.charged_uah = 0  # in this charge
        self.total_mah = 0
        self.gain_permille = 1000  # the ADC's error, as the chip's own float voltage shows it
        self.level_uah = -1
        self.known = False
        self.drained = False  # the cell was used or changed while the MCU was off
        self.counted = False  # the level follows from a full cell and measured current alone
        self.soc_pct: "int | None" = None
        self.start_permille = -1
        self._ma_ms = self._total_uah = self._polarised_uv = 0
        self._following = False
        self._slow_ms = _PERIOD_MS
        self._was_full = False
        self._base_mv = self._base_ma = self._last_mv = self._last_ma = 0

    def update(self, dt: int) -> int:
        absent = self._tracker.presence.absent or self._tracker.boost
        ma = self._tracker.current_ma
        if ma:
            self._ma_ms += ma * dt
        self._slow_ms += dt
        if self._slow_ms < _PERIOD_MS and self._tracker.full == self._was_full:
            return 0
        elapsed_ms, self._slow_ms = self._slow_ms, 0
        uah = self._ma_ms // 3600
        self._ma_ms %= 3600
        if absent:
            self.level_uah = -1
            self.soc_pct = self.learned_mah = self.resistance_mohm = None
            self.capacity_mah = self.rated_mah
            self._base_mv = 0
            self._was_full = self._tracker.full
            return 0
        if self.charged_uah < _SMALL_INT_MAX:
            self.charged_uah += uah
        self._total_uah += uah
        self.total_mah += self._total_uah // 1000
        self._total_uah %= 1000
        self._follow_level(elapsed_ms, uah, ma)
        self._measure_resistance(self._sensors.vbat_mv, ma)
        return uah

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        state["total_mah"] = self.total_mah
        state["gauge"] = {
            "permille": self.level_uah // self.capacity_mah if self.known else -1,
            "learned_mah": self.learned_mah,
            "start_permille": self.start_permille,
            "since_start_uah": self.charged_uah,
        }
        state["float"] = {"gain_permille": self.gain_permille}

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        self.total_mah = state.get("total_mah", 0)
        if "float" in state:
            self.gain_permille = state["float"]["gain_permille"]
        saved = state.get("gauge")
        if not saved:
            return
        self.learned_mah = saved["learned_mah"]
        self.start_permille, self.charged_uah = saved["start_permille"], saved["since_start_uah"]
        if self.learned_mah and "ibat" in self._sensors.inputs:
            self.capacity_mah = self.learned_mah
        if saved["permille"] >= 0:
            self.level_uah, self.known = saved["permille"] * self.capacity_mah, True

    def begin_charge(self) -> None:
        self.charged_uah = 0
        self.start_permille = self.level_uah // self.capacity_mah if self.known else -1

    def minutes_to_full(self) -> "int | None":
        ma = self._tracker.current_ma
        if not self._tracker.charging or not ma or self.soc_pct is None:
            return None
        missing_mah = max(0, self._full_permille * self.capacity_mah - self.level_uah) // 1000
        # The taper delivers I x tau, and takes about two tau to fall to the cut-off.
        taper_mah = ma * self.taper_s // 3600
        if self._tracker.tapering or missing_mah < taper_mah:
            return min(2 * self.taper_s // 60, 120 * missing_mah // ma + 1)
        return (missing_mah - taper_mah) * 60 // ma + 2 * self.taper_s // 60

    def _follow_level(self, elapsed_ms: int, uah: int, ma: "int | None") -> None:
        tracker, capacity = self._tracker, self.capacity_mah
        vbat = self._sensors.vbat_mv * self.gain_permille // 1000
        drop_mv = (ma or 0) * self._mohm // 1000
        unsure_mv = vbat * tracker.error_permille // 1000
        slack_mv = (vbat >> 7) + (unsure_mv if self._flat else 0)
        self._polarised_uv -= self._polarised_uv // (_RELAX_MS // (elapsed_ms + 1) + 1)
        if drop_mv * 2000 > self._polarised_uv:
            self._polarised_uv = drop_mv * 2000

        if self.level_uah < 0:
            self.level_uah = self._permille(vbat - drop_mv) * capacity
            self.counted = False
            self.known = not self._flat or self._permille(vbat + unsure_mv) <= _KNEE_PERMILLE
        level = self.level_uah + uah
        full_uah = self._full_permille * capacity
        if tracker.full and not self._was_full:
            self._learn()
            capacity = self.capacity_mah
            level = full_uah = self._full_permille * capacity
            self.known = True
            self.counted = self._sensors.ibat_ma is not None
        self._was_full = tracker.full

        # Corrections are gradual, 3% a minute, but for a level remembered from before a reset.
        most = capacity * elapsed_ms // 2000 if self._following else full_uah
        ceiling = self._permille(vbat + slack_mv) * capacity
        if not self._following:
            self._following = True
            self.drained = level - ceiling > _DRAINED_PERMILLE * capacity
        if level > ceiling:
            level = max(ceiling, level - most)
            self.counted = False
            if self._flat:  # an unseen load has taken an unknown amount
                self.known = not _KNEE_PERMILLE < level // capacity < 1000 - _KNEE_PERMILLE
        else:
            floor = self._permille(vbat - slack_mv - self._polarised_uv // 1000) * capacity
            if level < floor:
                level = min(floor, level + most)
                self.counted = False
        if tracker.tapering and ma and tracker.charging and not tracker.starved:
            # What is missing in the taper is about I x tau, whatever was counted before.
            floor = full_uah - ma * self.taper_s * 10 // 18
            if level < floor:
                level = min(floor, level + most)
            self.known = True
        if tracker.charging and not tracker.full:
            full_uah -= 10 * capacity  # 100% is for the end of the charge
        self.level_uah = level = min(level, full_uah)
        self.soc_pct = (level // capacity + 5) // 10 if self.known else None

    def _learn(self) -> None:
        tracker = self._tracker
        if tracker.tapering:
            gain = tracker.float_mv * 1000 // tracker.plateau_mv
            self.gain_permille = gain if abs(gain - 1000) > 10 else 1000
        if 0 <= self.start_permille <= _DEEP_PERMILLE:
            learned = self.charged_uah // (self._full_permille - self.start_permille)
            if self.rated_mah // 10 < learned < self.rated_mah * 3 // 2:
                self.learned_mah = learned
                if self._sensors.ibat_ma is not None:
                    self.capacity_mah = learned
        self.start_permille = -1

    def _measure_resistance(self, mv: int, ma: "int | None") -> None:
        """Compare two steady readings on either side of a step in the current."""
        tracker = self._tracker
        # An estimate does not know just when the chip leaves precharge, nor how it tapers.
        unsure = tracker.tapering or mv < tracker.precharge_mv + (mv >> 3)
        if ma is None or (unsure and self._sensors.ibat_ma is None):
            self._base_mv = 0
            return
        last_mv, last_ma = self._last_mv, self._last_ma
        self._last_mv, self._last_ma = mv, ma
        if not self._base_mv:
            self._base_mv, self._base_ma = mv, ma
        elif abs(ma - last_ma) * 100 < self.rated_mah:
            step_ma = last_ma - self._base_ma
            if abs(step_ma) * 6 >= self.rated_mah:
                mohm = (last_mv - self._base_mv) * 1000 // step_ma
                if mohm > 0:
                    self.resistance_mohm = mohm
            self._base_mv, self._base_ma = last_mv, last_ma

    def _permille(self, mv: int) -> int:
        table = self._ocv_mv
        low, high = 0, len(table) - 1
        if mv >= table[high]:
            return 1000
        if mv <= table[0]:
            return 0
        while high - low > 1:
            middle = (low + high) >> 1
            if table[middle] <= mv:
                low = middle
            else:
                high = middle
        return 25 * low + 25 * (mv - table[low]) // (table[high] - table[low])
