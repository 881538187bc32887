"""Sums a channel up in four words: status, phase, health and reason."""

from micropython import const

from .protection.faults import CV_TIMEOUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .figures import ChannelFigures
    from .outputs import Output
    from .policy import Policy
    from .protection import Protection
    from .tracker import Tracker

_STARTING_MS = const(6500)  # the slowest pattern has been recognised by now


class Report:
    def __init__(
        self,
        figures: "ChannelFigures",
        tracker: "Tracker",
        protection: "Protection",
        policy: "Policy",
        output: "Output",
    ) -> None:
        self._tracker = tracker
        self._protection = protection
        self._policy = policy
        self._output = output
        self.status = self.health = "unknown"
        self.phase: "str | None" = None
        self.reason: "str | None" = "starting"
        self.changed = False  # set here, cleared by whoever records the change

    def conclude(self) -> None:
        tracker, protection, policy = self._tracker, self._protection, self._policy
        resting = "not_charging" if tracker.powered else "discharging"
        if protection.faults.active:
            reason, health, _ = protection.faults.worst()
            if protection.unstoppable:
                resting = "charging"
            elif protection.faults.active == CV_TIMEOUT and tracker.powered:
                resting = "full"
            self.publish(resting, None, health, reason)
        elif policy.reason == "stalled":
            self.publish(resting, None, "unspecified_failure", "stalled")
        elif tracker.presence.absent:
            self.publish("not_charging", None, "no_battery", "no_battery")
        elif not tracker.powered:
            self.publish("discharging", None, "good", "no_input")
        elif tracker.full or policy.reason == "full":
            holding = tracker.when_full != "stops" and not policy.reason
            self.publish("full", "hold" if holding else None, "good", "full")
        elif policy.reason:
            self.publish("not_charging", None, "good", policy.reason)
        elif protection.chip_says:
            reason, health, _ = protection.chip_says
            self.publish("not_charging", None, health, reason)
        elif protection.cool and protection.allowed_ma < self._output.lowest_ma:
            self.publish("charging" if tracker.charging else resting, None, "cold", "cool")
        elif tracker.charging:
            self.publish("charging", tracker.phase, "good", self._why_slow())
        elif tracker.boost and tracker.shown == "full":
            self.publish("not_charging", None, "good", "boost")
        elif tracker.starved:
            self.publish("not_charging", None, "good", "weak_input")
        elif tracker.shown == "idle" and tracker.ready_ms > _STARTING_MS:
            self.publish("not_charging", None, "good", "chip_idle")
        elif self.status != "charging" or tracker.shown == "unknown":
            self.publish("unknown", None, "good", "starting")

    def publish(self, status: str, phase: "str | None", health: str, reason: "str | None") -> None:
        if (
            status != self.status
            or reason != self.reason
            or phase != self.phase
            or health != self.health
        ):
            self.status, self.phase, self.health = status, phase, health
            self.reason = reason
            self.changed = reason != "starting"

    def _why_slow(self) -> "str | None":
        tracker, output = self._tracker, self._output
        if tracker.weak:
            return "weak_input"
        if tracker.phase != "cc":
            return "taper" if tracker.phase == "cv" else "precharge"
        if output.ma == output.ceiling_ma or not output.ma:
            return None
        return "cool" if self._protection.allowed_ma < self._policy.current_ma else "current_set"
