"""One charger and its cell: the stages of a tick, in their order.

Each stage writes only its own state. It reads the stages above it, which it is handed when it is
built; what it needs of the last tick's later stages is an argument of its `update`.
"""

from .charge import Charge
from .gauge import Gauge
from .policy import Policy
from .protection import Protection
from .report import Report
from .tracker import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .figures import ChannelFigures
    from .outputs import Output
    from .sensors import Sensors
    from .status_pins import StatusPins


class Channel:
    def __init__(
        self, figures: "ChannelFigures", sensors: "Sensors", pins: "StatusPins", output: "Output"
    ) -> None:
        self.name = figures["name"]
        self.chip_name = figures["chip"]["name"]
        self.sensors = sensors
        self.pins = pins
        self.tracker = tracker = Tracker(figures, sensors)
        self.gauge = Gauge(figures, sensors, tracker)
        self.charge = Charge(figures, sensors, tracker)
        self.protection = Protection(figures, sensors, pins.decoder, tracker, self.charge)
        self.policy = Policy(figures, sensors, tracker, self.gauge)
        self.output = output
        self.report = Report(figures, tracker, self.protection, self.policy, output)

    def tick(self, dt: int, hold: "str | None" = None) -> None:
        """`hold` is the supervisor's own reason for keeping every charger stopped."""
        output, faults = self.output, self.protection.faults
        self.sensors.sense(output.step_ma)
        signal = self.pins.poll()
        self.tracker.update(dt, signal, output.ma)
        allowed_ma = self.protection.judge(dt)
        wanted_ma = self.policy.request_ma(dt, hold)
        output.drive(wanted_ma if wanted_ma < allowed_ma else allowed_ma)
        uah = self.gauge.update(dt)
        if self.policy.resumed or self.gauge.drained:
            self.policy.resumed = self.gauge.drained = False
            self.charge.end()
        if self.charge.update(dt, uah, faults.active != 0, self.report.status == "full"):
            self.gauge.begin_charge()
        self.report.conclude()

    def fail(self, error: BaseException) -> None:
        """A tick raised, so nothing about this channel can be trusted."""
        self.output.drive(0)
        self.protection.faults.fail(error)
        self.report.publish("not_charging", None, "unspecified_failure", "internal_error")

    def keepers(self) -> "tuple[Any, ...]":
        """The parts that outlive a reset. Each has `save` and `restore`."""
        return self.sensors, self.gauge, self.charge, self.protection, self.policy, self.output
