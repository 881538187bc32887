"""Over-voltage of each of two cells in series, whose sum may be sound while one is overcharged."""

from .faults import OVER_VOLTAGE
from .tripwire import Tripwire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors
    from .faults import Faults


class Midpoint:
    def __init__(self, figures: "ChannelFigures", faults: "Faults", sensors: "Sensors") -> None:
        self._sensors = sensors
        self._vmid = sensors.inputs["vmid"]
        self.limit_mv = figures["limits"]["cell_over_voltage_mv"]
        self._too_high = Tripwire(faults, OVER_VOLTAGE)

    def judge(self, dt: int) -> None:
        self.each_cell(dt)

    def overcharged(self) -> bool:
        return max(self._vmid.now, self._sensors.vbat_now_mv - self._vmid.now) > self.limit_mv

    def each_cell(self, dt: int) -> None:
        """An open wire to the midpoint makes the upper cell read as both, and so stops the charge."""
        sensors, vmid = self._sensors, self._vmid
        self._too_high.judge(
            dt,
            self.limit_mv,
            max(vmid.now, sensors.vbat_now_mv - vmid.now),
            max(vmid.value, sensors.vbat_mv - vmid.value),
            min(vmid.settled_ms, sensors.vbat_settled_ms),
            vmid.noise + sensors.vbat_noise_mv,
        )
