"""Over-voltage by the divider, on a board whose other rules go by a meter. The stricter protects."""

from .faults import OVER_VOLTAGE
from .tripwire import Tripwire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sensors import Sensors
    from .faults import Faults


class SecondOpinion:
    def __init__(self, figures: "ChannelFigures", faults: "Faults", sensors: "Sensors") -> None:
        self._sensors = sensors
        self._thresholds_mv = figures["limits"]["over_voltage_mv"]
        self._too_high = Tripwire(faults, OVER_VOLTAGE)

    def judge(self, dt: int) -> None:
        self.divider_over_voltage(dt)

    def divider_over_voltage(self, dt: int) -> None:
        divider = self._sensors.divider
        limit_mv = self._thresholds_mv[self._sensors.calibrated][0]
        self._too_high.judge_voltage(
            dt, limit_mv, divider.now, divider.value, divider.settled_ms, divider.noise
        )
