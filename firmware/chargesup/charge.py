"""The charge under way: the one place where a charge begins, ends and is timed.

docs/safety.md has a table of which timer runs when.
"""

from micropython import const

from .cell import MA_MS_A_UAH
from .presence import LONG_AGO_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .figures import ChannelFigures
    from .gauge import Gauge
    from .sensors import Sensors
    from .tracker import Tracker

_PERIOD_MS = const(900)
_UNPLUGGED_MS = const(600_000)  # a longer break in the input begins a new charge
_BREAK_MS = const(60_000)  # a shorter stop is a test or a glitch, and the cell has not rested
_RISE_STEPS = const(3)  # of the plateau's: the cell is still on its way to the float
_GAIN_STEPS = const(1)  # the cell is still gaining
_SLOW_CHARGE_PARTS = const(6)  # a current set below C/6 may take longer in proportion
_CUT_OFF_PARTS = const(10)  # in the taper, no more than the chip's cut-off is certain
_RESUMED_MS = const(5000)  # after a reset, the current has raised the voltage again
_DRAINED_PERMILLE = const(7)  # of the voltage under current: 10 points on the flattest curve
_MOST_UAH = const(1_000_000_000)  # a count stops here, so that it stays a small integer
_COUNTS = (
    "charged_uah",  # the best estimate
    "stored_uah",  # what has likely gone into the cell, after the declared load
    "doubt_uah",  # how much of that is not certain
    "precharge_ms",
    "charge_ms",  # in proportion to the current, so at the ceiling it is the time itself
    "cv_ms",  # at the float
    "unbroken_ms",
    "top_mv",  # the voltage that `cv_ms` has run since
    "last_mv",  # under current
)


class Charge:
    def __init__(
        self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker", gauge: "Gauge"
    ) -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._gauge = gauge
        self._ceiling_ma = figures["ceiling_ma"]
        self._slow_ma = figures["cell"]["capacity_mah"] // _SLOW_CHARGE_PARTS + 1
        self.load_ma = figures["load_ma"]
        self.number = self._break_ms = self._unplugged_ms = self._slow_ms = 0
        self.restart()

    def restart(self) -> None:
        """The next current begins a new charge, with new timers."""
        self.under_way = self._looks_drained = False
        self._unrested = False  # the cell was called full, and has had no break since
        self.number += 1
        self.charged_uah = self.stored_uah = self.doubt_uah = self.top_mv = self.last_mv = 0
        self.precharge_ms = self.charge_ms = self.cv_ms = self.unbroken_ms = 0
        self.stalled_ms = self._gained_mv = 0  # of charging, since the voltage last rose

    def update(self, dt: int, status: str, reason: "str | None") -> None:
        """`status` and `reason` are what the last tick reported."""
        tracker = self._tracker
        added_uah, metered = self._gauge.added_uah, self._sensors.cell_ma is not None
        # What a load takes counts against the charge that it is part of, and no longer.
        counts = not metered or (self.under_way and tracker.supply.powered)
        if counts and self.charged_uah < _MOST_UAH:
            self.charged_uah = max(0, self.charged_uah + added_uah)
        self._break_ms = 0 if tracker.phase else min(self._break_ms + dt, _BREAK_MS)
        if not self.under_way:
            self._await_the_next()
            return
        if metered:
            self._run_by_meter(added_uah)
        self._unplugged_ms = 0 if tracker.supply.powered else self._unplugged_ms + dt
        if (
            status == "full"
            or reason == "limit"
            or (reason == "no_battery" and tracker.presence.gone)
            or self._unplugged_ms > _UNPLUGGED_MS
            or self._was_drained()
        ):
            self.under_way, self._unrested = False, status == "full"
        elif self._break_ms == _BREAK_MS:
            self.stalled_ms = self._gained_mv = 0
        elif tracker.phase and not self._looks_drained:
            self._slow_ms += dt
            if self._slow_ms >= _PERIOD_MS:
                self._run_by_current(self._slow_ms)
                self._run_backstops(self._slow_ms)
                self._slow_ms = 0

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        state["charge"] = {name: getattr(self, name) for name in _COUNTS + ("under_way",)}

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        for name, value in state.get("charge", {}).items():
            setattr(self, name, value)

    def _await_the_next(self) -> None:
        """A chip that ends and starts again at once has not let the cell off the float."""
        tracker = self._tracker
        if self._break_ms == _BREAK_MS or tracker.presence.absent:
            self._unrested = False
        if not tracker.phase or tracker.full or tracker.presence.absent:
            return
        unrested, cv_ms, top_mv = self._unrested, self.cv_ms, self.top_mv
        self.restart()
        self.under_way, self._slow_ms = True, 0
        if unrested:
            self.cv_ms, self.top_mv = cv_ms, top_mv

    def _was_drained(self) -> bool:
        """While the MCU was off. A load makes a resting cell look so, but not a charging one."""
        tracker = self._tracker
        self._looks_drained = self._looks_drained or self._gauge.drained
        if not (self._looks_drained and tracker.phase and tracker.held_ms > _RESUMED_MS):
            return False
        self._looks_drained = False
        lower_mv = self.last_mv * (1000 - _DRAINED_PERMILLE) // 1000
        return self._sensors.vbat_sure_mv < lower_mv or not self.last_mv

    def _run_by_meter(self, uah: int) -> None:
        """It sees the cell's own current, so the counts are certain, and a load runs them back."""
        if self.charge_ms < LONG_AGO_MS and self.stored_uah < _MOST_UAH:
            self.stored_uah = max(0, self.stored_uah + uah)
            self.charge_ms = max(0, self.charge_ms + uah * MA_MS_A_UAH // self._ceiling_ma)

    def _run_by_current(self, dt: int) -> None:
        tracker, supply = self._tracker, self._tracker.supply
        likely_ma, least_ma = supply.likely_ma - self.load_ma, supply.least_ma - self.load_ma
        if tracker.phase == "precharge" and not supply.limit and self.precharge_ms < LONG_AGO_MS:
            self.precharge_ms += dt
        if self._sensors.cell_ma is not None:
            return
        if likely_ma <= 0 or self.charge_ms > LONG_AGO_MS or self.stored_uah > _MOST_UAH:
            return
        self.charge_ms += (dt * likely_ma + self._ceiling_ma // 2) // self._ceiling_ma
        self.doubt_uah += dt * (likely_ma - max(0, least_ma)) // MA_MS_A_UAH
        if self._sensors.ibat_ma is not None:
            likely_ma = max(0, self._sensors.ibat_ma - self.load_ma)
        elif tracker.phase == "cv":
            likely_ma //= _CUT_OFF_PARTS
        self.stored_uah += (dt * likely_ma + MA_MS_A_UAH // 2) // MA_MS_A_UAH

    def _run_backstops(self, dt: int) -> None:
        """These need no estimate of the current, and run whenever the chip says that it charges."""
        tracker, plateau, vbat = self._tracker, self._tracker.plateau, self._sensors.vbat_sure_mv
        self.last_mv = vbat
        if self.unbroken_ms < LONG_AGO_MS:
            self.unbroken_ms += max(1, dt * min(tracker.drive_ma, self._slow_ma) // self._slow_ma)
        if vbat >= self._gained_mv + _GAIN_STEPS * plateau.step_mv:
            self._gained_mv, self.stalled_ms = vbat, 0
        elif self.stalled_ms < LONG_AGO_MS:
            self.stalled_ms += dt
        rise_mv = _RISE_STEPS * plateau.step_mv
        if vbat >= self.top_mv + rise_mv:  # each level can restart it only once
            # Noise can lift a float that lies just under a level. A measured taper shows that up.
            noise = plateau.tapering and self._sensors.ibat_ma is not None
            self.top_mv, self.cv_ms = vbat, min(self.cv_ms, plateau.flat_ms) if noise else 0
        # Under a cloud, a cell that has dropped from the float is not at it.
        clouded = tracker.supply.limit == "weak_input" and vbat < self.top_mv - rise_mv
        if plateau.near_float and not clouded and self.cv_ms < LONG_AGO_MS:
            self.cv_ms += dt
