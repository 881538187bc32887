"""What the cell has taken: in this charge, and beyond all that it can hold.

With no meter, voltage and time cannot tell a leak from a load. So this only tells, and stops nothing.
"""

from micropython import const

from .gauging.cell import MA_MS_A_UAH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .charge import Charge
    from .figures import ChannelFigures
    from .gauging.gauge import Gauge
    from .sense.sensors import Sensors

# In percent of the capacity.
_HELD_PCT = const(150)  # what a cell that has enough may have taken, by a count that is a guess
_TOO_MUCH_PCT = const(250)
_MENDED_PCT = const(225)
_SMALL_LOAD_PARTS = const(20)  # of the capacity: a load under C/20 needs no declaring
_MOST_UAH = const(1_000_000_000)  # a count stops here, so that it stays a small integer


class Intake:
    LASTING = (("charge", "charged_uah", "taken_uah", "load_or_leak"),)

    def __init__(
        self, figures: "ChannelFigures", sensors: "Sensors", gauge: "Gauge", charge: "Charge"
    ) -> None:
        self._current = sensors.current
        self._gauge = gauge
        self._charge = charge
        capacity = figures["cell"]["capacity_mah"]
        self._pct_uah = 10 * capacity
        self._excused_ma = figures["load_ma"] + capacity // _SMALL_LOAD_PARTS
        self.charged_uah = 0
        self.forget()

    def forget(self) -> None:
        self.taken_uah, self.load_or_leak = 0, False

    def update(self, dt: int, has_enough: bool) -> None:
        charge, added_uah = self._charge, self._gauge.added_uah
        if charge.began:
            self.charged_uah = 0
        # What a load takes counts against the charge that it is part of, and no longer.
        if self._current.shown_ma is None or (charge.under_way and not charge.unplugged_ms):
            self.charged_uah = max(0, min(self.charged_uah + added_uah, _MOST_UAH))
        if charge.renewed or self._current.cell_ma is not None:  # then the backstop counts
            self.forget()
            return
        taken_uah = self.taken_uah + added_uah - self._excused_ma * dt // MA_MS_A_UAH
        pct = self._pct_uah
        self.taken_uah = max(_HELD_PCT * pct * has_enough, min(taken_uah, _TOO_MUCH_PCT * pct))
        self.load_or_leak = taken_uah >= pct * (_MENDED_PCT if self.load_or_leak else _TOO_MUCH_PCT)
