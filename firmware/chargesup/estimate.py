"""The charge current on a board that cannot measure it."""

from micropython import const

from .cell import MA_MS_A_UAH, SLOW_PCT
from .taper import Taper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .cell import Cell
    from .figures import ChannelFigures
    from .sensors import Sensors
    from .tracker import Tracker

_TRUST_TIMES = const(2)  # a current of which little is sure may be this times what the cell shows
# A finished count moves most of the way to the room that the cell's curve showed, but by no more
# than it may be wrong by: a part of all of it for the chip's tolerance, and more of what was guessed.
_BY_CURVE_PCT = const(75)
_TOLERANCE_PARTS = const(12)
_GUESS_PARTS = const(4)
_MOST_UAH = const(500_000_000)  # a count stops here, so that it stays a small integer


class Estimate:
    def __init__(
        self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker", cell: "Cell"
    ) -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._cell = cell
        self._taper = Taper(figures, sensors, tracker, cell)
        self._flat = figures["cell"]["flat"]
        self._load_ma = figures["load_ma"]
        self.begin()

    def begin(self) -> None:
        """The gauge counts from here."""
        self._unsure_uah = self._load_uah = 0

    def update(self, dt: int, cell_ma: int) -> "int | None":
        """`cell_ma` is what the cell's voltage shows to be going in."""
        if not self._tracker.phase:
            return 0
        supply = self._tracker.supply
        ma, shown_ma = supply.likely_ma, cell_ma + self._load_ma
        if self._flat:  # whose voltage shows nothing
            return self._taper.update(dt, ma) if ma else None
        unsure = supply.least_ma * 2 <= ma
        if unsure:
            ma = min(ma, shown_ma * _TRUST_TIMES) if ma else min(shown_ma, supply.most_ma)
        ma = self._taper.update(dt, ma)
        if self._unsure_uah + self._load_uah < _MOST_UAH:
            self._load_uah += self._load_ma * dt // MA_MS_A_UAH
            if unsure and not self._taper.under_way:
                self._unsure_uah += ma * dt // MA_MS_A_UAH
        return ma

    def short_mv(self) -> int:
        """How far under the float the cell will come to rest, now that the chip has finished."""
        taper = self._taper
        if not taper.second_charge_mv:
            return self._cell.excess_mv(taper.cut_off_ma()) if taper.under_way else 0
        # Such a chip may end above its cut-off, and makes its second charge if the drop is large.
        drop_mv = self._drop_mv()
        raised = taper.raised or drop_mv > taper.second_charge_mv
        return drop_mv * (100 + SLOW_PCT) // 100 - raised * taper.second_charge_mv

    def missed_uah(self, counted_uah: int, room_uah: int) -> int:
        """The correction, once the charge has finished. The curve showed `room_uah`, if not -1."""
        taper, cell = self._taper, self._cell
        last_ma = taper.cut_off_ma()
        if taper.second_charge_mv and cell.measured_mohm:
            last_ma = max(last_ma, self._drop_mv() * 1000 // cell.mohm)
        missed_uah = taper.missed_uah(last_ma) if self._tracker.full else 0
        if room_uah >= 0:
            counted_uah += missed_uah
            guessed_uah = self._unsure_uah + taper.counted_uah + missed_uah
            doubt_uah = max(0, counted_uah // _TOLERANCE_PARTS + guessed_uah // _GUESS_PARTS)
            gap_uah = room_uah // 100 * cell.likely_pct + self._load_uah - counted_uah
            if not cell.measured_mohm:  # the start was read under current, so the room may be more
                gap_uah = max(gap_uah, min(0, gap_uah + room_uah // 2))
            missed_uah += max(-doubt_uah, min(doubt_uah, gap_uah // 100 * _BY_CURVE_PCT))
        self.begin()
        taper.begin(0)
        return missed_uah

    def save(self, saved: "dict[str, Any]") -> None:
        saved["estimate"] = [self._unsure_uah, self._load_uah] + self._taper.save()

    def restore(self, saved: "dict[str, Any]") -> None:
        if "estimate" in saved:
            self._unsure_uah, self._load_uah = saved["estimate"][:2]
            self._taper.restore(saved["estimate"][2:])

    def _drop_mv(self) -> int:
        return max(0, self._taper.held_mv - self._sensors.vbat_mv)
