"""What a meter shows of a cell that is being drained: how long it will last, and its capacity."""

from micropython import const

_AVERAGE_MS = const(300_000)  # many cycles of a load that sleeps and wakes
_LEAST_UA = const(500)  # a meter's offset
_DEEP_PERMILLE = (40, 250)  # the voltage tells the level well here, and much has been taken out
_KNEE_PERMILLE = const(80)  # a flat curve does so only below this
_GONE_UAH = const(100_000_000)  # more than any cell holds


class Discharge:
    def __init__(self, flat: bool) -> None:
        self._deepest, self._shallowest = _DEEP_PERMILLE
        if flat:
            self._shallowest = _KNEE_PERMILLE
        self._out_ua = self._averaged_ms = 0
        self._out_uah: "int | None" = None  # since the cell was full, if all of it was metered

    def count(self, dt: int, uah: int, charging: bool) -> None:
        if self._out_uah is not None and abs(self._out_uah) < _GONE_UAH:
            self._out_uah -= uah
        if charging and uah > 0 and self._out_ua <= 0:
            self._averaged_ms = 0  # so that the average is of the discharge alone
        self._averaged_ms = min(self._averaged_ms + dt, _AVERAGE_MS)
        out_ua = -uah * 3600 // dt * 1000 if dt else self._out_ua
        self._out_ua += (out_ua - self._out_ua) // max(1, self._averaged_ms // max(1, dt))

    def begin(self, full: bool) -> None:
        """From a full cell; or else not at all, as some of the current went unseen."""
        self._out_uah = 0 if full else None

    def capacity_mah(self, permille: int, full_permille: int) -> int:
        """Once in each deep discharge, or else 0. `permille` is what the voltage shows."""
        out_uah = self._out_uah
        if not out_uah or not self._deepest <= permille <= self._shallowest:
            return 0
        self._out_uah = None
        return out_uah // max(1, full_permille - permille)

    def minutes_left(self, level_uah: int) -> "int | None":
        if self._out_ua < _LEAST_UA:
            return None
        return level_uah // (self._out_ua // 60)
