"""The gauge of a channel with a meter, which also sees what a load takes out of the cell."""

from micropython import const

from .gauge import Gauge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.metered import MeteredSensors
    from ..sense.metered_current import MeteredCurrent
    from ..track.tracker import Tracker

_AVERAGE_MS = const(300_000)  # many cycles of a load that sleeps and wakes
_LEAST_UA = const(500)  # a meter's offset
_DEEP_PERMILLE = const(600)  # with a true voltage, a charge from here measures the capacity
# The voltage tells the level well between these, and much has been taken out.
_DEEPEST_PERMILLE = const(40)
_SHALLOWEST_PERMILLE = const(250)
_KNEE_PERMILLE = const(80)  # a flat curve does so only below this
_AGREES_PERMILLE = const(80)
_GONE_UAH = const(100_000_000)  # more than any cell holds


class MeteredGauge(Gauge):
    _current: "MeteredCurrent"

    def __init__(
        self, figures: "ChannelFigures", sensors: "MeteredSensors", tracker: "Tracker"
    ) -> None:
        super().__init__(figures, sensors, tracker)
        self._meter = sensors.meter
        self._relies_on_count = True
        self._deep_permille = _DEEP_PERMILLE
        self._out_ua = self._averaged_ms = 0

    def minutes_to_empty(self) -> "int | None":
        if self._current.shown_ma is None or self.soc_pct is None or self._out_ua < _LEAST_UA:
            return None
        return self.level_uah // (self._out_ua // 60)

    def _forget(self) -> None:
        Gauge._forget(self)
        self._out_uah: "int | None" = None  # since the cell was full, if all of it was metered

    def _learn_if_plausible(self, mah: int) -> bool:
        return self._current.trust.trusted and Gauge._learn_if_plausible(self, mah)

    def _take_uah(self, elapsed_ms: int) -> int:
        estimated_uah, uah = Gauge._take_uah(self, elapsed_ms), self._meter.take_uah()
        if not self._current.sound:  # no capacity may be learned from an estimate
            self.start_permille, self._out_uah = -1, None
            return estimated_uah
        if self._out_uah is not None and abs(self._out_uah) < _GONE_UAH:
            self._out_uah -= uah
        if self._tracker.phase and uah > 0 and self._out_ua <= 0:
            self._averaged_ms = 0  # so that the average is of the discharge alone
        self._averaged_ms = min(self._averaged_ms + elapsed_ms, _AVERAGE_MS)
        if elapsed_ms:
            out_ua = -uah * 3600 // elapsed_ms * 1000
            self._out_ua += (out_ua - self._out_ua) // max(1, self._averaged_ms // elapsed_ms)
        return uah

    def _into_cell_ma(self) -> int:
        ma = self._current.shown_ma
        return Gauge._into_cell_ma(self) if ma is None else ma

    def _terminal_mv(self) -> int:
        """Of the same moment as the current, with the shunt's share."""
        ma = self._current.shown_ma
        if ma is None:
            return Gauge._terminal_mv(self)
        return self._sensors.cell_mv + ma * self.cell.shunt_mohm // 1000

    def _follow_level(self, elapsed_ms: int, uah: int) -> None:
        Gauge._follow_level(self, elapsed_ms, uah)
        if self._out_uah and (self._current.shown_ma or 0) < 0:
            self._learn_from_discharge(self._out_uah)

    def _follow_taper(self, elapsed_ms: int, ma: int) -> None:
        # A load may be what has lowered the current, so it is only better than knowing nothing.
        if self._current.shown_ma is None or not self.known:
            Gauge._follow_taper(self, elapsed_ms, ma)

    def _learn_from_discharge(self, out_uah: int) -> None:
        """Once in each deep discharge."""
        permille = self.cell.permille(self.rested_mv)
        shallowest = _KNEE_PERMILLE if self._flat else _SHALLOWEST_PERMILLE
        # The level confirms it, since it follows the voltage slowly and so ignores a spike.
        agrees = self.level_uah // self._capacity_mah - permille < _AGREES_PERMILLE
        if agrees and _DEEPEST_PERMILLE <= permille <= shallowest:
            self._out_uah = None
            if self._learn_if_plausible(out_uah // max(1, self._full_permille - permille)):
                self.level_uah = permille * self._capacity_mah

    def _end_permille(self) -> int:
        """A true voltage shows how full the cell is."""
        if self._current.shown_ma is None or self._flat:
            return Gauge._end_permille(self)
        cell, mv = self.cell, self.rested_mv
        return min(self._full_permille, cell.permille(mv)) + cell.beyond_permille(mv)

    def finish(self) -> None:
        self._out_uah = 0 if self._current.sound else None
        Gauge.finish(self)

    def _add_to_total(self, uah: int) -> None:
        Gauge._add_to_total(self, max(0, uah))
