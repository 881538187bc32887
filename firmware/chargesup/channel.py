"""One charger and its cell: the stages of a tick, in their order.

Each stage writes only its own state. It reads the stages above it, which it is handed when it is
built; what it needs of the last tick's later stages is an argument of its `update`.
"""

from micropython import const

from .charge import Charge
from .gauge import Gauge
from .policy import Policy
from .protection import Protection
from .report import Report
from .tracker import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import Pin

    from .figures import ChannelFigures
    from .load_switch import LoadSwitch
    from .outputs import Output
    from .sensors import Sensors
    from .status_pins import StatusPins

# While neither a reading nor the signal has news, the later stages run only this often.
_CALM_MS = const(1400)
# With no input, nothing can flow: every other tick is left out, and calm lasts longer.
_IDLE_TICK_MS = const(400)
_IDLE_CALM_MS = const(3800)


class Channel:
    def __init__(
        self,
        figures: "ChannelFigures",
        sensors: "Sensors",
        pins: "StatusPins",
        output: "Output",
        cutoff: "Pin | None" = None,
    ) -> None:
        self.name = figures["name"]
        self.chip_name = figures["chip"]["name"]
        self.sensors = sensors
        self.pins = pins
        self.tracker = tracker = Tracker(figures, sensors)
        if sensors.meter:
            from .metered_gauge import MeteredGauge

            gauge: Gauge = MeteredGauge(figures, sensors, tracker, sensors.meter)
        else:
            gauge = Gauge(figures, sensors, tracker)
        self.gauge = gauge
        self.charge = Charge(figures, sensors, tracker, gauge)
        self.protection = Protection(figures, sensors, pins.decoder, tracker, self.charge)
        self.policy = Policy(figures, sensors, tracker, gauge, self.charge)
        self.output = output
        self.cutoff = cutoff  # a second way to stop, beside the output's
        self._drive_ma = output.ma  # what may flow, past both
        self.load: "LoadSwitch | None" = None
        if figures["load_pin"] is not None:
            from .load_switch import LoadSwitch

            self.load = LoadSwitch(figures["load_pin"], figures, tracker, gauge)
        self.driven = output.pins + [pin for pin in (cutoff, self.load and self.load.pin) if pin]
        # Light sleep would freeze a PWM, and lose the edges of a chip that blinks as it charges.
        blinks_to_charge = any(blink[0] == "charging" for blink in figures["chip"]["blinks"])
        self.needs_clock = blinks_to_charge or figures["pwm"] is not None
        self.report = Report(sensors, tracker, self.protection, self.policy, output)
        self._signal = "unknown"
        self._unsensed_ms = self._unjudged_ms = 0
        self._calm_ms = 0  # how long the later stages may wait

    def tick(self, dt: int, hold: "str | None" = None) -> bool:
        """`hold` is the supervisor's own reason for keeping every charger stopped.

        Returns whether the later stages have run.
        """
        dt += self._unsensed_ms
        if self._calm_ms == _IDLE_CALM_MS and dt < _IDLE_TICK_MS and not hold:
            self._unsensed_ms = dt
            return False
        calm = self.sensors.sense(dt)
        signal = self.pins.poll()
        dt += self._unjudged_ms
        if calm and dt < self._calm_ms and signal == self._signal and not hold:
            self._unsensed_ms, self._unjudged_ms = 0, dt
            return False
        self._calm_ms = 0
        self._run_stages(dt, signal, hold)
        self._signal, self._unsensed_ms, self._unjudged_ms = signal, 0, 0
        if calm and not (hold or self.protection.faults.watching or self.tracker.presence.probing):
            idle = not self.tracker.supply.powered and signal == "idle"
            self._calm_ms = _IDLE_CALM_MS if idle else _CALM_MS
        return True

    def wake(self) -> None:
        """A setting has changed, so the next tick runs every stage."""
        self._calm_ms = 0

    def fail(self, error: BaseException) -> None:
        """A tick raised, so nothing about this channel can be trusted."""
        self._drive(0, None)
        self.protection.faults.fail(error)
        self.report.publish("not_charging", None, "unspecified_failure", "internal_error")

    def keepers(self) -> "tuple[Any, ...]":
        """The parts that outlive a reset. Each has `save` and `restore`."""
        return (
            self.sensors, self.tracker.plateau, self.gauge, self.charge, self.protection,
            self.policy, self.output,
        ) + ((self.load,) if self.load else ())  # fmt: skip

    def _run_stages(self, dt: int, signal: str, hold: "str | None") -> None:
        output, report, drive_ma = self.output, self.report, self._drive_ma
        no_current = (
            (not drive_ma and signal != "charging") if output.can_stop else signal == "idle"
        )
        self.sensors.update(dt, no_current)
        self.tracker.update(dt, signal, drive_ma, self.gauge.cell.wants_step())
        self.gauge.update(dt, self.policy.filled)
        self.charge.update(dt, report.status, report.reason)
        on_trial = self.protection.alone
        allowed_ma = self.protection.judge(dt)
        wanted_ma = self.policy.request_ma(dt, hold, report.status)
        self._drive(min(allowed_ma, wanted_ma), self.protection.alone)
        if self._drive_ma != drive_ma or self.protection.alone != on_trial:
            self.sensors.expect_step(output.step_ma)
        if self.load:
            self.load.update(dt, report.status == "full" or report.reason == "limit")
        report.conclude(dt)

    def _drive(self, ma: int, alone: "str | None") -> None:
        output, cutoff = self.output, self.cutoff
        connected = True
        if cutoff:
            connected = output.nearest(ma) > 0 and alone != "cutoff"
            cutoff.init(cutoff.OUT, value=connected)
        output.drive(0 if alone == "control" else ma)
        self._drive_ma = output.ma if connected else 0
