"""The current at the float, on a board that cannot measure it, from a model of the cell.

The voltage is fixed, so the current falls by as much as the cell fills and polarises. The plateau
is recognised minutes late, so the model runs from whenever the voltage has last risen.
"""

from micropython import const

from .cell import MA_MS_A_UAH, SLOW_PCT, Polarisation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .cell import Cell
    from .figures import ChannelFigures
    from .sensors import Sensors
    from .tracker import Tracker

_BEGUN_MS = const(4000)  # after a rise, the gauge has seen the new current
_HELD_STEPS = const(3)  # of the plateau's: within this, the voltage is the same
_ASTRAY_MS = const(15_000)  # longer than a reset, a probe, or the pins' news of the end
_LONGEST_MS = const(36_000_000)  # the counts stop here, so that they stay small integers
_NEWTON_STEPS = const(6)
_KEPT = ("under_way", "raised", "held_mv", "counted_uah", "_from_ma", "_ua", "_modelled_uah",
         "_modelled_ms", "_ms")  # fmt: skip


def _mean_of_a_fall(start: int, end: int) -> int:
    """Of an exponential one: within 2% of (start - end) / ln(start / end), with no floats."""
    geometric = max(start, end, 1)
    for _ in range(_NEWTON_STEPS):
        geometric = (geometric + start * end // geometric + 1) // 2
    return max(1, (4 * geometric + start + end) // 6)


class Taper:
    def __init__(
        self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker", cell: "Cell"
    ) -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._cell = cell
        self._polarisation = Polarisation()
        self._load_ma = figures["load_ma"]
        self._end_permille = figures["chip"]["end_permille"]
        self.second_charge_mv = figures["chip"]["second_charge_mv"]
        self.held_mv = self._astray_ms = 0  # the voltage under current, which outlasts its end
        self.begin(0)

    def begin(self, ma: int) -> None:
        """Should the chip be at its float from now on, it has got there with this current."""
        self.under_way = self.raised = False  # for certain; and in the chip's second charge
        self._from_ma, self._ua = ma, ma * 1000
        self.counted_uah = self._modelled_uah = self._modelled_ms = self._ms = 0
        self._polarisation.fast_uv = self._cell.polarisation.fast_uv
        self._polarisation.slow_uv = self._cell.polarisation.slow_uv

    def update(self, dt: int, ma: int) -> int:
        """Returns the current. `ma` is what it would be below the float."""
        tracker, plateau = self._tracker, self._tracker.plateau
        self._follow_voltage(dt)
        if not self.under_way:
            ma = self._cell.started_at_ma or ma
            if plateau.flat_ms < _BEGUN_MS or self._cell.started_at_ma:
                self.begin(ma)
                self.held_mv = max(self.held_mv, self._sensors.vbat_sure_mv)
            self.under_way = plateau.tapering or self._cell.started_at_ma > 0
        cut_off_ma = self.cut_off_ma()
        if self._ms < _LONGEST_MS:
            self._ms += dt
            if self._ua > cut_off_ma * 1000:
                self._fall(dt)
            if self.under_way:
                ma = min(max(self._ua // 1000, cut_off_ma), tracker.supply.most_ma)
            self.counted_uah += (ma * dt + MA_MS_A_UAH // 2) // MA_MS_A_UAH
            return ma
        return cut_off_ma

    def cut_off_ma(self) -> int:
        return self._tracker.drive_ma * self._end_permille // 1000

    def missed_uah(self, last_ma: int) -> int:
        """Once it has ended at `last_ma`. Its true length corrects the model's pace."""
        if not (self.under_way and self._modelled_ms >= 1000):
            return 0
        modelled_ma = self._modelled_uah // (self._modelled_ms // 1000) * 36 // 10
        mean_ma = modelled_ma * _mean_of_a_fall(self._from_ma, last_ma)
        mean_ma //= _mean_of_a_fall(self._from_ma, self._ua // 1000)
        return mean_ma * (self._ms // MA_MS_A_UAH) - self.counted_uah

    def save(self) -> "list[int]":
        polarisation = self._polarisation
        return [getattr(self, name) for name in _KEPT] + [
            polarisation.fast_uv,
            polarisation.slow_uv,
        ]

    def restore(self, saved: "list[int]") -> None:
        for name, value in zip(_KEPT, saved):
            setattr(self, name, value)
        self._polarisation.fast_uv, self._polarisation.slow_uv = saved[-2:]

    def _fall(self, dt: int) -> None:
        cell, cell_ua = self._cell, max(0, self._ua - self._load_ma * 1000)
        self._modelled_ms += dt
        self._modelled_uah += (self._ua // 1000 * dt + MA_MS_A_UAH // 2) // MA_MS_A_UAH
        risen_uv = self._polarisation.follow(dt, cell.settled_uv(cell_ua // 1000))
        unpolarised_ms = cell.taper_s * cell.likely_pct * 10 // (100 + SLOW_PCT) * 100
        self._ua -= cell_ua // (unpolarised_ms // (dt + 1) + 1) + risen_uv * 1000 // cell.mohm

    def _follow_voltage(self, dt: int) -> None:
        """A reset or a pause does not end a taper, as long as the voltage comes back."""
        vbat, same_mv = self._sensors.vbat_sure_mv, _HELD_STEPS * self._tracker.plateau.step_mv
        moved_mv = vbat - self.held_mv
        self._astray_ms = self._astray_ms + dt if abs(moved_mv) > same_mv else 0
        if self._astray_ms < _ASTRAY_MS:
            return
        self.held_mv, self._astray_ms = vbat, 0
        step_mv = -self.second_charge_mv if self.raised else self.second_charge_mv
        if self.under_way and abs(moved_mv - step_mv) < abs(step_mv) // 2:
            self.raised = not self.raised  # a stop takes the chip back to its first charge
            self._ua = max(0, self._ua + step_mv * 1000 // self._cell.mohm * 1000)
        elif self.under_way:
            self.begin(self._ua // 1000)
