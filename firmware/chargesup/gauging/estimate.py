"""A guess at the charge current, on a board that cannot measure it."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..track.tracker import Tracker
    from .cell import Cell

_TRUST_TIMES = const(2)  # a current that may be lowered is at most this times what the cell shows


class Estimate:
    LASTING = (("gauge", "taper_ua"),)

    def __init__(self, figures: "ChannelFigures", tracker: "Tracker", cell: "Cell") -> None:
        self._tracker = tracker
        self._cell = cell
        self._flat = figures["cell"]["flat"]
        # Nothing shows a weak input. But a board that only watches is taken to be on USB.
        self._blind = "vin" not in figures["sensors"] and figures["control_pin"] is not None
        self._load_ma = figures["load_ma"]
        self._end_permille = figures["chip"]["end_permille"]
        self.taper_ua = 0

    def update(self, dt: int, cell_ma: int, counted_full: bool) -> "int | None":
        """`cell_ma` is what the cell's voltage shows to be going in."""
        tracker, supply = self._tracker, self._tracker.supply
        if not tracker.phase:
            return 0
        ma, held_down = supply.most_ma, supply.gives_unknown_ma()
        if self._flat:  # whose voltage shows nothing
            if held_down:
                return None
        elif supply.unsure or self._blind:
            ma = min(ma, (cell_ma + self._load_ma) * (1 if held_down else _TRUST_TIMES))
        # At the float it falls away towards the load. The plateau is recognised minutes late, so
        # this runs from whenever the voltage has last risen.
        if tracker.plateau.flat_ms <= dt:
            self.taper_ua = 1000 * ma
        falling_ua = self.taper_ua - 1000 * self._load_ma
        self.taper_ua -= falling_ua // (1000 * self._cell.taper_s // (dt + 1) + 1)
        if counted_full:
            return min(ma, max(self._load_ma, self.cut_off_ma()))
        return (
            min(ma, max(self.taper_ua // 1000, self.cut_off_ma())) if tracker.phase == "cv" else ma
        )

    def cut_off_ma(self) -> int:
        return self._tracker.drive_ma * self._end_permille // 1000
