"""What the user wants of a charge, and what is kind to the cell. Protection may give less."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .figures import ChannelFigures
    from .gauge import Gauge
    from .sensors import Sensors
    from .tracker import Tracker

RESUME_BELOW_PCT = const(5)
_FLOAT_MS = const(30_000)


class Policy:
    def __init__(
        self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker", gauge: "Gauge"
    ) -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._gauge = gauge
        self._can_stop = figures["control_pin"] is not None
        self._ceiling_ma = figures["ceiling_ma"]
        self.enabled = True
        self.limit_pct = 100
        self.set_current(None)
        self.suspended = False  # by the self-test or an upgrade; never stored
        self.reason: "str | None" = None  # why the chip is stopped, if it is our doing
        self._limited = self.resumed = False
        self._float_ms = self._topped_mv = 0

    def request_ma(self, dt: int, hold: "str | None") -> int:
        if not self.enabled or self.suspended:
            self.reason = "disabled"
        elif hold and self._can_stop:
            self.reason = hold
        elif (self.limit_pct < 100 or self._limited) and self._at_limit():
            self.reason = "limit"
        elif self._tracker.when_full == "floats" and self._float_is_over(dt):
            self.reason = "full"
        else:
            self.reason = None
            return 0 if self._tracker.presence.probing else self.current_ma
        return 0

    def set_current(self, ma: "int | None") -> None:
        """None is the ceiling, whatever a later board file makes that."""
        self.asked_ma = ma
        self.current_ma = min(ma or self._ceiling_ma, self._ceiling_ma)

    def set_limit(self, percent: int) -> None:
        self._limited = False
        self.limit_pct = percent

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        settings["current_ma"] = self.asked_ma
        settings["limit_pct"] = self.limit_pct
        state["enabled"] = self.enabled

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        self.set_current(settings.get("current_ma"))
        self.set_limit(settings.get("limit_pct", 100))
        self.enabled = state.get("enabled", True)

    def _at_limit(self) -> bool:
        soc = self._gauge.soc_pct
        if soc is not None and soc >= self.limit_pct:
            self._limited = True
        elif self._limited and (soc is None or soc <= self.limit_pct - RESUME_BELOW_PCT):
            self._limited = False
            self.resumed = True
        return self._limited

    def _float_is_over(self, dt: int) -> bool:
        """This chip would hold a full cell at the float voltage for ever."""
        tracker, vbat = self._tracker, self._sensors.vbat_mv
        if self._topped_mv:
            if vbat < self._topped_mv - self._topped_mv // 28:
                self._topped_mv = 0
        elif tracker.full and tracker.signal == "full" and self._can_stop:
            self._float_ms += dt
            if self._float_ms > _FLOAT_MS:
                self._topped_mv, self._float_ms = vbat, 0
        elif not tracker.full:
            self._float_ms = 0
        return self._topped_mv > 0
