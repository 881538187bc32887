"""Counts charge, and keeps the count within what the cell's voltage allows.

The count alone is blind to a load. The voltage alone is blurred by current, and says nothing on a
flat curve. How far the voltage stands above the cell's curve bounds the current that is really
going in, and the level moves by the counted current, within those bounds.
"""

from micropython import const

from .cell import MA_MS_A_UAH, SLOW_PCT, Cell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors
    from ..track.tracker import Tracker
    from .estimate import Estimate

_PERIOD_MS = const(1900)
_SLACK_PERMILLE = const(8)  # of the voltage: how far one cell's curve may lie from the table's
_FASTEST_C = const(2)  # the voltage corrects the level by at most this rate
_ANOTHER_CELL_PERMILLE = const(60)  # of the voltage: too far off the curve to be the same cell
_ANOTHER_CELL_MS = const(20_000)
_WORN_TIMES = const(4)  # more than expected, a resistance may be until it is measured
_HASTE = const(6)
_SHORT_PERMILLE = const(5)  # of the float voltage: two points of charge
_DEEP_PERMILLE = const(250)  # a charge from below this measures the capacity
_KNEE_PERMILLE = const(100)  # a flat curve can be read below this
_LAST_PERMILLE = const(10)  # 100% is for the end of the charge
_CAPACITY_PCT = (10, 150)  # of the rated one; anything else was mismeasured
_MOST_UAH = const(1_000_000_000)  # a count stops here, so that it stays a small integer


class Gauge:
    LASTING = (
        ("state", "total_mah", "total_uah"),
        ("float", "gain_permille"),
        ("gauge", "level_uah", "known", "learned_mah", "start_permille", "since_start_uah"),
    )
    known: bool
    start_permille: int
    since_start_uah: int

    def __init__(self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker") -> None:
        self._sensors = sensors
        self._current = sensors.current
        self._tracker = tracker
        self.cell = Cell(figures, sensors, tracker)
        self._flat = figures["cell"]["flat"]
        self._full_permille = figures["cell"]["full_permille"]
        self._rated_mah = figures["cell"]["capacity_mah"]
        self._float_mv = figures["float_mv"]
        self._ceiling_ma = figures["ceiling_ma"]
        self._saturated = figures["chip"]["saturated"]
        self.estimate: "Estimate | None" = None
        if "ibat" not in sensors.inputs:
            from .estimate import Estimate

            self.estimate = Estimate(figures, tracker, self.cell)
        self._relies_on_count = not self.estimate  # to learn the capacity
        self._deep_permille = _DEEP_PERMILLE
        self.current_ma: "int | None" = 0  # measured where there is a sensor, else estimated
        self.added_uah = 0  # by this tick
        self.total_mah = self.total_uah = 0  # the second is what is left over
        self.rested_mv = 0  # what the cell would settle to, for all that is known of its current
        self.gain_permille = 1000  # the ADC's error, as the chip's own float voltage shows it
        self._ma_ms = self._strange_ms = self._cell_ma = 0
        self._last_taper_ma = 0
        self._slow_ms = _PERIOD_MS
        self._resumed = False
        self._forget()

    def take_state(self) -> None:
        """After what was stored has been put back."""
        self._learn(self.learned_mah)
        self.cell.believe(self.cell.measured_mohm)
        self._resumed = self.known
        if not self.known:
            self.level_uah = -1

    def update(self, dt: int, full: bool) -> None:
        tracker, presence = self._tracker, self._tracker.presence
        self.added_uah = 0
        self.cell.measure(dt)
        ma = self.measured_ma()
        if ma is None and self.estimate:
            counted_full = (
                tracker.phase == "cv" and self.level_uah >= self._full_permille * self._capacity_mah
            )
            ma = self.estimate.update(dt, self._cell_ma, counted_full)
        self.current_ma = ma
        self._ma_ms += (ma or 0) * dt
        self._slow_ms += dt
        if self._slow_ms < _PERIOD_MS:
            return
        elapsed_ms, self._slow_ms = self._slow_ms, 0
        uah = self._take_uah(elapsed_ms)
        if presence.absent or tracker.boost:
            self.soc_pct: "int | None" = None
            if presence.gone:
                self._forget()
        else:
            self._follow_level(elapsed_ms, uah)
            self._count(uah)
            self._publish(full)

    def finish(self) -> None:
        """The charge has ended, with the cell as full as this chip makes it."""
        cell, finished_mv, start = self.cell, self._tracker.plateau.finished_mv, self.start_permille
        if finished_mv and not self._sensors.calibrated:
            gain_permille = self._float_mv * 1000 // finished_mv
            if start >= 0 and not self._flat:  # which was read with the old gain
                start = cell.permille(cell.rested_mv(start) * gain_permille // self.gain_permille)
            self.gain_permille = gain_permille
        end = self._end_permille()
        if 0 <= start <= self._deep_permille < end:
            self._learn_if_plausible(self.since_start_uah // (end - start))
        self.start_permille, self._last_taper_ma = -1, 0
        self.level_uah = min(end, self._full_permille) * self._capacity_mah
        self.known, self.counted = True, self.measured_ma() is not None
        self._publish(True)

    def measured_ma(self) -> "int | None":
        """The charging current, unless it has to be estimated."""
        ma, shown_ma = self._current.ma, self._current.shown_ma
        return max(0, shown_ma) if ma is None and shown_ma is not None else ma

    def minutes_to_full(self) -> "int | None":
        ma, taper_s = self._into_cell_ma(), self.cell.taper_s
        if not self._tracker.phase or ma <= 0 or self.soc_pct is None:
            return None
        missing_mah = max(0, self._full_permille * self._capacity_mah - self.level_uah) // 1000
        # The taper delivers I x tau, and takes about two tau to fall to the cut-off.
        taper_mah, taper_min = ma * taper_s // 3600, 2 * taper_s // 60
        if self._tracker.phase == "cv" or missing_mah < taper_mah:
            return min(taper_min, 2 * 60 * missing_mah // ma + 1)
        return (missing_mah - taper_mah) * 60 // ma + taper_min

    def minutes_to_empty(self) -> "int | None":
        return None  # only a meter sees a load

    def _forget(self) -> None:
        self.level_uah = -1
        self.start_permille = -1  # the level from which `since_start_uah` is counted
        self.since_start_uah = 0
        self.known = False
        self.counted = False  # the level follows from a full cell and measured current alone
        self.soc_pct = None
        self._learn(None)
        self.cell.believe(None)

    def _learn(self, mah: "int | None") -> None:
        """A capacity from an estimated current is shown, but not relied on."""
        self.learned_mah = mah
        self._capacity_mah = mah if mah and self._relies_on_count else self._rated_mah

    def _learn_if_plausible(self, mah: int) -> bool:
        plausible = _CAPACITY_PCT[0] < mah * 100 // self._rated_mah < _CAPACITY_PCT[1]
        if plausible:
            self._learn(mah)
        return plausible

    def _take_uah(self, _elapsed_ms: int) -> int:
        uah = self._ma_ms // MA_MS_A_UAH
        self._ma_ms %= MA_MS_A_UAH
        return uah

    def _into_cell_ma(self) -> int:
        return self.current_ma or 0

    def _terminal_mv(self) -> int:
        return self._sensors.vbat_sure_mv * self.gain_permille // 1000

    def _follow_level(self, elapsed_ms: int, uah: int) -> None:
        sensors, cell, capacity = self._sensors, self.cell, self._capacity_mah
        vbat, ma = self._terminal_mv(), self._into_cell_ma()
        unsure_mv = vbat * sensors.error_permille // 1000
        slack_mv = vbat * _SLACK_PERMILLE // 1000 + (unsure_mv if self._flat else 0)
        resting_mv = vbat - ma * cell.mohm // 1000
        if self.level_uah < 0 or self._strange_ms > _ANOTHER_CELL_MS:
            self.level_uah = cell.permille(resting_mv) * capacity
            self.known = not self._flat or cell.permille(vbat + unsure_mv) <= _KNEE_PERMILLE
            self.start_permille, self._strange_ms, self.counted = -1, 0, False
            cell.assume_polarised(0)
        elif self._resumed:
            self._resume(resting_mv, slack_mv)
        correction_ma = self._correction_ma(elapsed_ms, vbat, ma, slack_mv)
        cell.polarise(elapsed_ms, ma + min(0, correction_ma))
        level = self.level_uah + uah + correction_ma * elapsed_ms // MA_MS_A_UAH
        full_uah = self._full_permille * capacity
        if correction_ma and 0 < level < full_uah:
            self.counted = False
            if self._flat and correction_ma < 0:  # an unseen load has taken an unknown amount
                self.known = not _KNEE_PERMILLE < level // capacity < 1000 - _KNEE_PERMILLE
        self.level_uah = max(0, min(level, full_uah))
        if self._tracker.phase == "cv" and not self._tracker.supply.limit:
            self._follow_taper(elapsed_ms, ma)
        elif self._tracker.phase == "cc":
            self._last_taper_ma = 0
        self.rested_mv = resting_mv - cell.polarised_mv

    def _follow_taper(self, elapsed_ms: int, ma: int) -> None:
        """What is missing in the taper is under twice I x tau, whatever was counted before."""
        capacity, level = self._capacity_mah, self.level_uah
        floor = self._full_permille * capacity - 2 * (max(0, ma) * self.cell.taper_s // 36 * 10)
        fastest = level + _FASTEST_C * capacity * elapsed_ms // MA_MS_A_UAH
        self.level_uah = max(level, min(floor, fastest))
        self.known, self._last_taper_ma = True, min(ma, self._last_taper_ma or ma)

    def _correction_ma(self, elapsed_ms: int, vbat: int, ma: int, slack_mv: int) -> int:
        """What the cell's voltage says that the counted current is wrong by."""
        cell, capacity = self.cell, self._capacity_mah
        over_mv = vbat - cell.rested_mv(self.level_uah // capacity) - cell.polarised_mv
        self._cell_ma = max(0, over_mv * 1000 // cell.mohm)
        drop_mv = ma * cell.mohm // 1000
        unmeasured_mv = 0 if cell.measured_mohm else abs(drop_mv)
        # A worn cell that the chip holds at the float looks fuller than any count says.
        held = self._tracker.phase and self._tracker.plateau.near_float
        far_mv = max(
            min(0, drop_mv) * _WORN_TIMES - over_mv,
            0 if held else over_mv - drop_mv - _WORN_TIMES * unmeasured_mv,
        )
        strange = not self._flat and far_mv * 1000 > vbat * _ANOTHER_CELL_PERMILLE
        self._strange_ms = self._strange_ms + elapsed_ms if strange else 0
        off_mv, slack_mv = over_mv - drop_mv, slack_mv + unmeasured_mv
        if off_mv < -slack_mv:  # a load is taking some of it
            return max(-_FASTEST_C * capacity, (off_mv + slack_mv) * 1000 // cell.mohm)
        # The cell is smaller than it was said to be. Its resistance is no brake on mending that.
        haste = _HASTE if cell.measured_mohm else 1
        return min(_FASTEST_C * capacity, haste * max(0, off_mv - slack_mv) * 1000 // cell.mohm)

    def _resume(self, vbat: int, slack_mv: int) -> None:
        """The cell may have been used or changed while the MCU was off, or still be polarised."""
        cell, self._resumed = self.cell, False
        polarised_mv = self._ceiling_ma * cell.mohm * SLOW_PCT // 100_000
        least_permille = cell.permille(vbat - polarised_mv - slack_mv)
        most_permille = cell.permille(vbat + slack_mv)
        permille = self.level_uah // self._capacity_mah
        cell.assume_polarised(max(0, min(polarised_mv, vbat - cell.rested_mv(permille))))
        if not least_permille <= permille <= most_permille:
            self.start_permille, permille = -1, max(least_permille, min(most_permille, permille))
            self.level_uah = permille * self._capacity_mah
            if self._flat:
                self.known = not _KNEE_PERMILLE < permille < 1000 - _KNEE_PERMILLE

    def _end_permille(self) -> int:
        """A worn cell is cut off early. With no taper, the end says nothing of the level."""
        cell, full = self.cell, self._full_permille
        if self._saturated and self.known and not self._last_taper_ma:
            return self.level_uah // self._capacity_mah
        last_ma = self._last_taper_ma
        if last_ma and self.estimate and self.measured_ma() is None:
            last_ma = self.estimate.cut_off_ma()
        short_mv = cell.excess_mv(last_ma)
        if self._flat or short_mv * 1000 <= self._float_mv * _SHORT_PERMILLE:
            return full
        return cell.permille(cell.rested_mv(full) - short_mv)

    def _add_to_total(self, uah: int) -> None:
        self.total_uah += uah
        self.total_mah += self.total_uah // 1000
        self.total_uah %= 1000

    def _count(self, uah: int) -> None:
        self.added_uah = uah
        self._add_to_total(uah)
        permille = self.level_uah // self._capacity_mah
        if self.known and (
            self.start_permille < 0
            or not self._tracker.supply.powered
            or permille < self.start_permille
        ):
            self.start_permille, self.since_start_uah = permille, 0
        elif self.since_start_uah < _MOST_UAH:
            self.since_start_uah += uah

    def _publish(self, full: bool) -> None:
        permille = self.level_uah // self._capacity_mah
        if self._tracker.phase and not full:
            permille = min(permille, self._full_permille - _LAST_PERMILLE)
        self.soc_pct = (permille + 5) // 10 if self.known else None
