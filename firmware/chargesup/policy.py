"""What the user wants of a charge, and what is kind to the cell. Protection may give less."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .charge import Charge
    from .figures import ChannelFigures
    from .gauge import Gauge
    from .sensors import Sensors
    from .tracker import Tracker

_RESUME_BELOW_PCT = const(5)
_FLOAT_MS = const(30_000)
# Silence with no taper before it may be an open status wire, which protection tests for first.
_SILENT_MS = const(900_000)
_TAPERED_MS = const(60_000)
_TAPERED_PCT = const(80)  # of the chip's cut-off, so that with no load the chip ends the charge
_RECHARGE_PERMILLE = const(964)  # of the voltage at the end: where the common chips start again
_TIMED_RECHARGE_PERMILLE = const(300)  # of the curve; a NiMH cell drops far as it rests


class Policy:
    def __init__(
        self,
        figures: "ChannelFigures",
        sensors: "Sensors",
        tracker: "Tracker",
        gauge: "Gauge",
        charge: "Charge",
    ) -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._gauge = gauge
        self._charge = charge
        self._can_stop = figures["control_pin"] is not None
        self._ceiling_ma = figures["ceiling_ma"]
        self._timed_uah = figures["timed_mah"] * 1000
        self._end_permille = figures["chip"]["end_permille"]
        self.enabled = True
        self.full_once = False  # the limit is lifted until the cell has been full
        self.dozing = False  # ticks are seconds apart, so an input that appears must wait for one
        self.set_limit(100)
        self.set_current(None)
        self.suspended = False  # by the self-test or an upgrade; never stored
        self.reason: "str | None" = None  # why the chip is stopped, if it is our doing
        self.timed_out = False  # a timed charge has filled the cell
        self.filled = False  # the cell is full, though the chip has not said so
        self._float_ms = self._tapered_ms = 0
        self._was_strong = False
        self._resume_mv = 0  # the cell is full until it reads less than this

    def request_ma(self, dt: int, hold: "str | None", status: str) -> int:
        """`status` is what the last tick reported."""
        if status == "full":
            self.full_once = False
        if not self.enabled or self.suspended:
            self.reason = "disabled"
        elif not self._can_stop:
            self.reason = None
        elif hold:
            self.reason = hold
        elif self.limit_pct < 100 and not self.full_once and self._at_limit():
            self.reason = "limit"
        else:
            self.reason = "full" if self._has_had_enough(dt) else None
        waiting = self.dozing and not self._tracker.supply.powered
        return 0 if self.reason or waiting or self._tracker.presence.probing else self.current_ma

    def set_current(self, ma: "int | None") -> None:
        """None is the ceiling, whatever a later board file makes that."""
        self.asked_ma = ma
        self.current_ma = min(ma or self._ceiling_ma, self._ceiling_ma)

    def set_limit(self, percent: int, resume_pct: "int | None" = None) -> None:
        self._limited = False
        self.limit_pct = percent
        self.resume_pct = percent - _RESUME_BELOW_PCT if resume_pct is None else resume_pct

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        settings["current_ma"] = self.asked_ma
        settings["limit_pct"] = self.limit_pct
        settings["resume_pct"] = self.resume_pct
        state["enabled"] = self.enabled
        state["full_once"] = self.full_once
        state["limited"] = self._limited
        state["timed_out"] = self.timed_out

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        self.set_current(settings.get("current_ma"))
        self.set_limit(settings.get("limit_pct", 100), settings.get("resume_pct"))
        self.full_once = state.get("full_once", False)
        self._limited = state.get("limited", False)
        self.enabled = state.get("enabled", True)
        if state.get("timed_out") and self._timed_uah:
            self._time_out()

    def _at_limit(self) -> bool:
        soc = self._gauge.soc_pct
        if soc is not None and soc >= self.limit_pct:
            self._limited = True
        elif soc is None or soc <= self.resume_pct:
            self._limited = False
        return self._limited

    def _has_had_enough(self, dt: int) -> bool:
        """End the charges that the chip never would."""
        tracker, charge, vbat = self._tracker, self._charge, self._sensors.vbat_sure_mv
        if self._resume_mv:
            if self._sensors.cell_ma is not None:  # so that a load's drop does not count
                vbat = max(vbat, self._gauge.rested_mv)
            if vbat < self._resume_mv or tracker.presence.absent:
                self._resume_mv, self.timed_out, self.filled = 0, False, False
        elif charge.under_way and 0 < self._timed_uah <= charge.stored_uah:
            self._time_out()  # the cell never reaches this chip's float
        elif not tracker.full:
            self._float_ms = 0
            if self._has_tapered(dt):
                self._resume_mv, self.filled = vbat * _RECHARGE_PERMILLE // 1000, True
        elif tracker.when_full == ("floats" if tracker.signal == "full" else "falls_silent"):
            self._float_ms += dt  # this chip may hold the cell at the float for ever
            sure = tracker.signal == "full" or tracker.plateau.tapering
            if self._float_ms > (_FLOAT_MS if sure else _SILENT_MS):
                self._resume_mv, self._float_ms = vbat * _RECHARGE_PERMILLE // 1000, 0
        return self._resume_mv > 0

    def _has_tapered(self, dt: int) -> bool:
        """A load keeps the chip's current over its cut-off, but a meter sees the cell's own."""
        tracker, ma = self._tracker, self._sensors.cell_ma
        if ma is None or not self._charge.under_way:
            self._tapered_ms, self._was_strong = 0, False
        elif ma * 1000 > tracker.drive_ma * self._end_permille * _TAPERED_PCT // 100:
            self._tapered_ms, self._was_strong = max(0, self._tapered_ms - dt), True
        elif ma >= 0 and tracker.phase and tracker.plateau.near_float and not tracker.supply.limit:
            # A current that was small from the first may be all that a load leaves of the chip's.
            self._tapered_ms += dt if self._was_strong else 0
        return self._tapered_ms > _TAPERED_MS

    def _time_out(self) -> None:
        self.timed_out = self.filled = True
        self._resume_mv = self._gauge.cell.rested_mv(_TIMED_RECHARGE_PERMILLE)
