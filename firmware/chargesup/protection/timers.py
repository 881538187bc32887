"""Rules on how long a charge takes, and how much it puts in. `charge` runs the timers."""

from micropython import const

from .faults import CHARGE_LIMIT, CHARGE_TIMEOUT, CV_TIMEOUT, PRECHARGE_TIMEOUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..charge import Charge
    from ..figures import ChannelFigures
    from ..sensors import Sensors
    from ..tracker import Tracker
    from .faults import Faults

# A cell that gains nothing for this long is not just charging more slowly than is likely.
_STALLED_MS = const(1_800_000)
_UNBROKEN_STALLED_MS = const(4 * 3_600_000)  # on a weak input, a gain takes this long to show
_UNBROKEN_TIMES = const(3)  # the limit, even for a cell that is still gaining
_RECHARGE_PERMILLE = const(964)  # of the voltage at the end: where the common chips start again
_FLOAT_REST_MS = const(600_000)  # a heavy load must not make the break a formality


class Timers:
    def __init__(
        self,
        figures: "ChannelFigures",
        faults: "Faults",
        sensors: "Sensors",
        tracker: "Tracker",
        charge: "Charge",
    ) -> None:
        self._faults = faults
        self._sensors = sensors
        self._tracker = tracker
        self._charge = charge
        limits = figures["limits"]
        self._ceiling_ma = figures["ceiling_ma"]
        self.max_precharge_ms, self.max_charge_ms, self.max_cv_ms = limits["timers_ms"]
        self.max_unbroken_ms = limits["unbroken_ms"]
        self.max_charge_mah = limits["charge_mah"]
        self.ended_mv = figures["float_mv"]  # where the last float was ended
        self._rested_ms = 0

    def judge(self, dt: int) -> None:
        if self._charge.under_way and self._tracker.phase:
            self.precharge_time()
            self.charge_time()
            self.charge_put_in()
            self.unbroken_time()
        self.cv_time(dt)

    def precharge_time(self) -> None:
        if self._charge.precharge_ms >= self.max_precharge_ms:
            self._faults.suspect(PRECHARGE_TIMEOUT, 0)

    def charge_time(self) -> None:
        over_ms = self._charge.charge_ms - self.max_charge_ms
        if over_ms >= 0 and self._is_certain(over_ms // 3600 * self._ceiling_ma):
            self._faults.suspect(CHARGE_TIMEOUT, 0)

    def charge_put_in(self) -> None:
        over_uah = self._charge.stored_uah - self.max_charge_mah * 1000
        if over_uah >= 0 and self._is_certain(over_uah):
            self._faults.suspect(CHARGE_LIMIT, 0)

    def unbroken_time(self) -> None:
        """The backstop for a current of which nothing is known."""
        charge = self._charge
        times = charge.unbroken_ms // self.max_unbroken_ms
        if not times or self._sensors.cell_ma is not None:
            return
        if self._tracker.supply.most_ma <= charge.load_ma != 0:
            return  # a declared load may take all of a weak input for ever
        if charge.stalled_ms >= _UNBROKEN_STALLED_MS or times >= _UNBROKEN_TIMES:
            self._faults.suspect(CHARGE_TIMEOUT, 0)

    def cv_time(self, dt: int) -> None:
        """A load keeps the current over the chip's cut-off, and it would float the cell for ever."""
        faults, vbat = self._faults, self._sensors.vbat_sure_mv
        if faults.active & CV_TIMEOUT:
            self._rested_ms = min(self._rested_ms + dt, _FLOAT_REST_MS)
            dropped = vbat * 1000 < self.ended_mv * _RECHARGE_PERMILLE
            if (dropped and self._rested_ms == _FLOAT_REST_MS) or self._tracker.presence.gone:
                faults.absolve(CV_TIMEOUT, 0)
        elif self._charge.under_way and self._charge.cv_ms >= self.max_cv_ms:
            self.ended_mv, self._rested_ms = vbat, 0
            faults.suspect(CV_TIMEOUT, 0)

    def _is_certain(self, over_uah: int) -> bool:
        """A limit is passed by so much, if the current was what is likely. It may have been less."""
        # In the taper a sound cell's voltage stalls too, and the time at the float ends that.
        stalled = self._charge.stalled_ms >= _STALLED_MS and not self._tracker.plateau.tapering
        return over_uah >= self._charge.doubt_uah or stalled
