"""Rules on how long a charge takes, and how much it puts in. `charge` runs the timers."""

from .faults import CHARGE_LIMIT, CHARGE_TIMEOUT, CV_TIMEOUT, PRECHARGE_TIMEOUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..charge import Charge
    from ..figures import ChannelFigures
    from ..sensors import Sensors
    from ..tracker import Tracker
    from .faults import Faults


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
        self.max_precharge_ms, self.max_charge_ms, self.max_cv_ms = figures["limits"]["timers_ms"]
        self.max_charge_mah = figures["limits"]["charge_mah"]
        self._ended_mv = figures["float_mv"]

    def judge(self) -> None:
        if self._charge.under_way and self._tracker.charging:
            self.precharge_time()
            self.charge_time()
            self.charge_put_in()
        self.cv_time()

    def precharge_time(self) -> None:
        if self._charge.precharge_ms >= self.max_precharge_ms:
            self._faults.suspect(PRECHARGE_TIMEOUT, 0)

    def charge_time(self) -> None:
        if self._charge.charge_ms >= self.max_charge_ms:
            self._faults.suspect(CHARGE_TIMEOUT, 0)

    def charge_put_in(self) -> None:
        if self._charge.charged_uah >= self.max_charge_mah * 1000:
            self._faults.suspect(CHARGE_LIMIT, 0)

    def cv_time(self) -> None:
        """A load keeps the current over the chip's cut-off, and it would float the cell for ever."""
        faults, vbat = self._faults, self._sensors.vbat_mv
        if faults.active & CV_TIMEOUT:
            if vbat < self._ended_mv - self._ended_mv // 28:
                faults.absolve(CV_TIMEOUT, 0)
        elif self._charge.under_way and self._charge.cv_ms >= self.max_cv_ms:
            self._ended_mv = vbat
            faults.suspect(CV_TIMEOUT, 0)
