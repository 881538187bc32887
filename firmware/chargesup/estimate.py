"""The charge current on a board that cannot measure it."""

from micropython import const

from .cell import SLOW_PCT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .cell import Cell
    from .figures import ChannelFigures
    from .tracker import Tracker

_MA_MS_A_UAH = const(3600)
_TRUST_TIMES = const(2)  # a current of which little is sure may be this times what the cell shows
_WORN_PCT = const(70)  # of its capacity: a cell with less is commonly replaced
_MOST_UAH = const(500_000_000)  # a count stops here, so that it stays a small integer
_BY_LENGTH_PCT = const(75)
_NEWTON_STEPS = const(6)


def _mean_of_a_fall(start: int, end: int) -> int:
    """Of an exponential one: within 2% of (start - end) / ln(start / end), with no floats."""
    geometric = max(start, end, 1)
    for _ in range(_NEWTON_STEPS):
        geometric = (geometric + start * end // geometric + 1) // 2
    return (4 * geometric + start + end) // 6


class Estimate:
    def __init__(self, figures: "ChannelFigures", tracker: "Tracker", cell: "Cell") -> None:
        self._tracker = tracker
        self._cell = cell
        self._flat = figures["cell"]["flat"]
        self._load_ma = figures["load_ma"]
        self._end_permille = figures["chip"]["end_permille"]
        self._second_charge_mv = figures["chip"]["second_charge_mv"]
        self._from_ma = self._taper_ua = self._taper_uah = self.unsure_uah = self._load_uah = 0
        self._early_uah = 0  # too much was counted, before the taper was recognised
        self._started_in_taper = self._second = False

    def update(self, dt: int, cell_ma: int) -> "int | None":
        """`cell_ma` is what the cell's voltage shows to be going in."""
        if not self._tracker.phase:
            return 0
        supply = self._tracker.supply
        ma, shown_ma = supply.likely_ma, cell_ma + self._load_ma
        if self._flat:  # whose voltage shows nothing
            return self._follow_taper(dt, ma) if ma else None
        unsure = supply.least_ma * 2 <= ma
        if unsure:
            ma = min(ma, shown_ma * _TRUST_TIMES) if ma else min(shown_ma, supply.most_ma)
        ma = self._follow_taper(dt, ma)
        if self.unsure_uah + self._load_uah < _MOST_UAH:
            self._load_uah += self._load_ma * dt // _MA_MS_A_UAH
            if unsure and not self._tracker.plateau.tapering:
                self.unsure_uah += ma * dt // _MA_MS_A_UAH
        return ma

    def guessed_uah(self) -> int:
        """Of the count since the last finished charge."""
        return self._taper_uah + self.unsure_uah

    def missed_uah(self, counted_uah: int, room_uah: int) -> int:
        """The correction, once the charge has finished. The curve showed `room_uah`, if not -1."""
        missed_uah, unsure_uah = self._missed_in_taper(), self.guessed_uah()
        if room_uah >= 0:
            # What was only guessed must fit the cell, which is neither larger than new nor dead.
            most_uah = room_uah + self._load_uah - counted_uah
            least_uah = room_uah // 100 * _WORN_PCT - counted_uah
            if not self._cell.measured_mohm:  # the start was read under current, and seemed fuller
                most_uah += room_uah // 2
            missed_uah = max(
                min(least_uah, unsure_uah), min(missed_uah, max(most_uah, -unsure_uah))
            )
        self._taper_uah = self.unsure_uah = self._load_uah = 0
        return missed_uah

    def last_ma(self, estimated_ma: int) -> int:
        """The current at which the charge ended. That is the cut-off, unless a timer may have done it."""
        return estimated_ma if self._second_charge_mv else min(estimated_ma, self._cut_off_ma())

    def _missed_in_taper(self) -> int:
        """It has fallen from a known current to the cut-off, so its length gives its size."""
        plateau = self._tracker.plateau
        if not plateau.tapering:
            return 0
        mean_ma = _mean_of_a_fall(self._from_ma, self._cut_off_ma())
        missed_uah = mean_ma * (plateau.flat_ms // _MA_MS_A_UAH) - self._taper_uah
        if self._second_charge_mv:  # such a chip may end by its own timer, above the cut-off
            return -self._early_uah if self._cell.measured_mohm else max(0, missed_uah)
        # With the resistance measured, the running estimate counts too: it errs the other way.
        return missed_uah // 100 * _BY_LENGTH_PCT if self._cell.measured_mohm else missed_uah

    def _follow_taper(self, dt: int, ma: int) -> int:
        """It is recognised late, so its fall is followed from when the voltage stops rising."""
        plateau, cell = self._tracker.plateau, self._cell
        if plateau.flat_ms <= dt:
            self._begin_taper(ma)
            self._taper_uah, self._early_uah, self._started_in_taper = 0, 0, False
        if cell.started_at_ma and not plateau.tapering:
            self._begin_taper(cell.started_at_ma)
            self._started_in_taper = True
        if plateau.second_charge and not self._second:
            self._taper_ua += self._second_charge_mv * 1000 // (2 * cell.mohm) * 1000  # polarised
        self._second = plateau.second_charge
        self._taper_ua -= self._taper_ua // (cell.taper_s * 1000 // (dt + 1) + 1)
        if not (plateau.tapering or self._started_in_taper):
            if self._early_uah < _MOST_UAH:
                self._early_uah += max(0, ma - self._taper_ua // 1000) * dt // _MA_MS_A_UAH
        else:
            ma = max(self._taper_ua // 1000, self._cut_off_ma(), self._load_ma)
            ma = min(ma, self._tracker.supply.most_ma)
        if plateau.near_float and self._taper_uah < _MOST_UAH:
            self._taper_uah += (ma * dt + _MA_MS_A_UAH // 2) // _MA_MS_A_UAH
        return ma

    def _begin_taper(self, ma: int) -> None:
        """In a cell that is not yet polarised, the current soon falls to where it would be if it were."""
        cell = self._cell
        settled_ma = (ma + cell.polarised_mv * 1000 // cell.mohm) * 100 // (100 + SLOW_PCT)
        self._from_ma = max(1, min(ma, settled_ma))
        self._taper_ua = self._from_ma * 1000

    def _cut_off_ma(self) -> int:
        return self._tracker.drive_ma * self._end_permille // 1000
