"""Sums a channel up in four words: status, phase, health and reason."""

from micropython import const

from .protection.faults import CV_TIMEOUT, declared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .outputs import Output
    from .policy import Policy
    from .protection import Protection
    from .sensors import Sensors
    from .tracker import Tracker

_STARTING_MS = const(6500)  # the slowest pattern has been recognised by now
_LONGEST_WAIT_MS = const(3000)  # for a reading that has jumped to prove real
_ASKED_FOR = ("starting", "limit", "disabled", "paused")
_LONG_DOUBT_MS = const(6000)  # a real fault has been named by now


class Report:
    def __init__(
        self,
        sensors: "Sensors",
        tracker: "Tracker",
        protection: "Protection",
        policy: "Policy",
        output: "Output",
    ) -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._protection = protection
        self._policy = policy
        self._output = output
        self.status = self.health = "unknown"
        self.phase: "str | None" = None
        self.reason: "str | None" = "starting"
        self.low = False
        self.changed = False  # set here, cleared by whoever records the change
        self._jumping_ms = self._doubt_ms = 0

    def conclude(self, dt: int) -> None:
        tracker, protection, policy = self._tracker, self._protection, self._policy
        powered, faults = tracker.supply.powered, protection.faults
        self._jumping_ms = self._jumping_ms + dt if self._sensors.jumping else 0
        self._doubt_ms = min(self._doubt_ms + dt, _LONG_DOUBT_MS) if faults.doubting else 0
        if tracker.presence.low != self.low:
            self.low, self.changed = tracker.presence.low, self.reason != "starting"
        resting = "not_charging" if powered else "discharging"
        if faults.active:
            reason, health, _ = declared(faults.active)
            if protection.unstoppable:
                resting = "charging"
            elif faults.active == CV_TIMEOUT and powered:
                resting = "full"
            self.publish(resting, None, health, reason)
        elif policy.reason == "stalled":
            self.publish(resting, None, "unspecified_failure", "stalled")
        elif tracker.presence.absent:
            self.publish("not_charging", None, "no_battery", "no_battery")
        elif not powered and tracker.presence.drained:
            self.publish("discharging", None, "unknown", "low")
        elif not powered:
            self.publish("discharging", None, "good", "no_input")
        elif self._doubt_ms == _LONG_DOUBT_MS:
            self.publish(resting, None, "sensor_failure", "bad_reading")
        elif tracker.full or policy.reason == "full":
            holding = tracker.when_full in ("floats", "folds_back") and not policy.reason
            self.publish("full", "hold" if holding else None, "good", "full")
        elif policy.reason:
            self.publish("not_charging", None, "good", policy.reason)
        elif not (protection.testing or self._doubt_ms or 0 < self._jumping_ms < _LONGEST_WAIT_MS):
            self._describe_the_chip()

    def publish(self, status: str, phase: "str | None", health: str, reason: "str | None") -> None:
        # Trouble with the meter stops nothing, so it is named in place of a sound state's reason.
        if self._sensors.meter_fault and health == "good" and reason not in _ASKED_FOR:
            health, reason = "sensor_failure", self._sensors.meter_fault
        if (
            status != self.status
            or reason != self.reason
            or phase != self.phase
            or health != self.health
        ):
            self.status, self.phase, self.health = status, phase, health
            self.reason = reason
            self.changed = reason != "starting"

    def _describe_the_chip(self) -> None:
        """Nothing of ours is holding it back, unless the cell is cool."""
        tracker, protection = self._tracker, self._protection
        if protection.chip_says:
            reason, health, _ = declared(protection.chip_says)
            self.publish("not_charging", None, health, reason)
        elif protection.cool and protection.allowed_ma < self._output.lowest_ma:
            self.publish("charging" if tracker.phase else "not_charging", None, "cold", "cool")
        elif tracker.phase:
            self.publish("charging", tracker.phase, "good", self._why_slow())
        elif tracker.boost and tracker.signal == "full" and self._is_overloaded():
            self.publish("not_charging", None, "over_current", "overload")
        elif tracker.boost and tracker.signal == "full":
            self.publish("not_charging", None, "good", "boost")
        elif tracker.presence.probing and self.status == "charging":
            pass  # the probe is about to say why the charge has ended
        elif tracker.supply.limit and tracker.held_ms > _STARTING_MS:
            self.publish("not_charging", None, "good", "weak_input")
        elif tracker.signal == "idle" and (
            tracker.ready_ms > _STARTING_MS or self.reason == "chip_idle"
        ):
            self.publish("not_charging", None, "good", "chip_idle")
        elif self.status != "charging" or tracker.signal == "unknown":
            self.publish("unknown", None, "good", "starting")

    def _is_overloaded(self) -> bool:
        """A boost converter that has turned to constant current still shows done."""
        tracker = self._tracker
        return tracker.held_ms > _STARTING_MS and self._sensors.vbat_sure_mv < tracker.full_floor_mv

    def _why_slow(self) -> "str | None":
        tracker, protection, wanted_ma = self._tracker, self._protection, self._policy.current_ma
        if tracker.phase == "cv":
            return "taper"
        if tracker.limit or tracker.phase == "precharge":
            return tracker.limit or "precharge"
        if protection.cool and protection.allowed_ma < wanted_ma:
            return "cool"
        return "current_set" if wanted_ma < self._output.ceiling_ma else None
