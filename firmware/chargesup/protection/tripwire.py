"""A limit that must stop the charge within a second, but may latch only on what is certain.

Stopping the charge takes the evidence away. So the charge is tried again: a real fault is back
with the first reading, and a glitch is not.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .faults import Faults

_READINGS = const(2)  # one alone stops nothing
_REST_MS = const(1100)  # of sound readings, before it is tried again
_CREPT_MS = const(1200)  # a steady value with no jump for this long is an average, and certain
_STAYED_MS = const(2100)  # and so is a jump that stays this long
_AVERAGED_MS = const(5000)
_RELAXED_PERMILLE = const(5)


class Tripwire:
    def __init__(self, faults: "Faults", fault: int) -> None:
        self._faults = faults
        self._fault = fault
        self._over = self._over_ms = self._rest_ms = self._before = 0
        self._on_trial = False

    def judge(
        self, dt: int, limit: int, now: int, steady: int, settled_ms: int, noise: int
    ) -> None:
        # An average that has only just started is about as noisy as a single reading.
        slack = 0 if settled_ms > _AVERAGED_MS else 2 * noise
        limit += slack
        faults = self._faults
        crept_there = steady > limit and settled_ms >= _CREPT_MS and not self._rest_ms
        if crept_there or self._over_ms >= _STAYED_MS:
            faults.suspect(self._fault, 0)
        if self._on_trial:
            # The stop has let the cell relax a little. It is enough that the jump is still there.
            relaxed = limit * _RELAXED_PERMILLE // 1000
            if self._before + slack < limit - 3 * relaxed:
                limit -= relaxed
        elif settled_ms >= _CREPT_MS and now == steady and not self._rest_ms:
            self._before = now
        if now > limit:
            self._over_ms = min(self._over_ms + dt, _STAYED_MS) if self._over else 0
            self._over += self._over < _READINGS
            faults.watch()
        else:
            self._over = self._over_ms = 0
            self._on_trial = False
        if self._over == _READINGS:
            if self._on_trial:
                faults.suspect(self._fault, 0)
            self._rest_ms = _REST_MS
            faults.doubt()
        elif self._rest_ms > dt:
            self._rest_ms -= dt
            faults.doubt()
        elif self._rest_ms:
            self._rest_ms, self._on_trial = 0, not self._over
            faults.watch()
        # Readings that are seconds apart could each meet a glitch, and look like a fault that stays.
        if now > limit or steady > limit or self._rest_ms or self._on_trial:
            faults.alert = True
