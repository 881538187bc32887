"""Whether a meter's current may be believed. docs/cutoff-and-meter.md has the rule in plain words.

A load or an offset adds to what a meter reads. But when the chip starts or stops, the reading must
step by the chip's own current, and the right way.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures, MeterFigures
    from ..track.tracker import Tracker
    from .meter import Meter

_MEASURED_MS = const(400)  # after a step: the meter's average is then all new
_STALE_MS = const(1200)  # and by now a load may have moved it
_KNOWN_MS = const(3000)  # after a start, the pins and the voltage say what the chip should give
_PAST_PRECHARGE_PCT = const(112)  # of its threshold: the chip's tolerance and the ADC's
_SHORTED_PCT = const(65)  # of that voltage: no sound cell stays so low while it takes too much

# A step, in percent of what the chip should give.
_RIGHT_PCT = const(70)
_TOO_SMALL_PCT = const(55)
_AT_THE_TOP_PCT = const(33)  # near the float the chip gives less, by an amount that nothing tells
_NO_STEP_PARTS = const(200)  # less than the 2% that a 2 mOhm shunt shows in place of 100

_IN_A_ROW = const(5)  # wrong steps of one kind. A load that switches can fake one or two.
_SOON_MS = const(1700)  # for each of them so far, so that no load keeps step with the next
_AGAIN_MS = const(120_000)  # between the stops that it asks for while the reading looks odd


class Trust:
    LASTING = (("meter", "trusted", "proven", "fault"),)

    def __init__(self, figures: "ChannelFigures", spec: "MeterFigures", meter: "Meter") -> None:
        self._meter = meter
        self._sees_input = figures["measures_vin"]  # else a small step may be a weak input's
        self._can_stop = figures["control_pin"] is not None
        self._load_ma, self._ceiling_ma = figures["load_ma"], figures["ceiling_ma"]
        self._flowing_ma = figures["flowing_ma"]
        self._trickle_mv = figures["chip"]["trickle_mv"] * _PAST_PRECHARGE_PCT // 100
        self._top_mv = figures["backstop"]["top_mv"]
        self._most_ma, self._noise_ma = spec["most_ma"], spec["noise_ma"]

        self.trusted = False
        self.proven = False  # at a known current, so that it can also tell an over-current
        self.fault: "str | None" = None  # the reason that names what is wrong with it
        self.doubts = 0  # wrong steps in a row
        self.step_pct: "int | None" = None  # the last of them, of what was expected
        self.wants_step = False

        self._doubt: "str | None" = None
        self._running = self._powered = self._could_flow = self._near_float = False
        self._before_ma: "int | None" = None
        self._step_ma: "int | None" = None  # measured, and yet to be judged
        self._step_ms = -1  # since the chip started or stopped, until that has been measured
        self._drive_ma = self._expected_ma = self._idle_ms = self._harmless_mv = 0

    def believes(self, vbat_mv: int) -> bool:
        """Looks at the latest reading, and the divider's. Returns whether protection may go by it."""
        meter, may_flow = self._meter, self._running and self._powered
        if self._could_flow and not may_flow:
            self._harmless_mv = 0  # a current that merely goes on raises nothing
        self._could_flow = may_flow
        if meter.ma <= (self._most_ma if may_flow else self._flowing_ma):
            self._harmless_mv = meter.mv
        elif self.trusted and max(meter.mv * 100 // _SHORTED_PCT, vbat_mv) < self._trickle_mv:
            # The cell has shorted, so that current is real. The divider rules out an open VBUS,
            # and has more room, since it reads the shunt's drop too.
            self.proven, self.doubts = True, 0
        elif self.trusted and not self.doubts:  # so this reading is about to set a fault
            unreal = meter.mv <= self._harmless_mv  # more current always raises a cell's voltage
            if unreal or (may_flow and not self.proven):
                self.proven = self.proven and not may_flow
                self._note("shunt_too_large" if may_flow else "meter_reversed")
        return self.trusted and not self.doubts

    def drives(self, running: bool) -> None:
        """The chip has just been started or stopped, or set to another current."""
        if running == self._running or self._step_ms >= 0:
            self._before_ma = None  # only a start or a stop from a settled current is a step
        self._running, self._step_ma, self._step_ms = running, None, 0

    def update(self, dt: int, tracker: "Tracker", vbat_mv: int) -> None:
        meter, self._powered = self._meter, tracker.supply.powered
        if not (meter.fresh and self._powered) or tracker.presence.absent:
            self._before_ma = self._step_ma = None
            self._step_ms, self.wants_step = -1, False
            return
        self._idle_ms = min(self._idle_ms + dt, _AGAIN_MS)
        known = not tracker.drive_ma or tracker.held_ms >= _KNOWN_MS
        if tracker.drive_ma:
            self._running = True  # as a chip with no control line is from the first
            self._expect(tracker, known and vbat_mv > self._trickle_mv)
        if self._step_ms >= 0:
            self._measure(dt)
        if self._step_ms < 0:
            self._before_ma = meter.ma
        if self._step_ma is not None and known:
            self._judge(self._step_ma)
        elif not self._can_stop:  # no step will ever come, so the level has to do
            if meter.ma > self._most_ma:
                self._judge(meter.ma)
            elif self._is_right(meter.ma + self._load_ma):
                self._judge(meter.ma + self._load_ma)
        self.wants_step = tracker.phase is not None and known and self._needs_a_step()

    def _expect(self, tracker: "Tracker", past_precharge: bool) -> None:
        supply = tracker.supply
        self._drive_ma = tracker.drive_ma
        # By either reading, since it may be the divider that is wrong.
        self._near_float = tracker.plateau.near_float or self._meter.mv >= self._top_mv
        weak = supply.unsure or (supply.most_ma < tracker.drive_ma and supply.limit != "hot_chip")
        strong = tracker.phase == "cc" and past_precharge and not (weak or self._near_float)
        self._expected_ma = supply.most_ma if strong else 0

    def _measure(self, dt: int) -> None:
        self._step_ms += dt
        if self._step_ms < _MEASURED_MS:
            return
        if self._before_ma is not None and self._step_ms < _STALE_MS:
            rise_ma = self._meter.ma - self._before_ma
            self._step_ma = rise_ma if self._running else -rise_ma
        self._step_ms = -1

    def _needs_a_step(self) -> bool:
        if self.doubts and not self.fault:
            return self._idle_ms > _KNOWN_MS + self.doubts * _SOON_MS
        if self._near_float:  # where a stop restarts the timer by which some chips end the charge
            odd = self._meter.ma < -self._flowing_ma
        else:
            odd = not (self.proven and self._is_right(self._meter.ma + self._load_ma))
        return odd and self._idle_ms == _AGAIN_MS

    def _is_right(self, ma: int) -> bool:
        least_ma = (self._expected_ma or self._drive_ma) * _RIGHT_PCT // 100
        return 0 < least_ma <= ma <= self._most_ma

    def _judge(self, step_ma: int) -> None:
        self._step_ma, self._idle_ms = None, 0
        expected_ma, drive_ma, level_ma = self._expected_ma, self._drive_ma, self._meter.ma
        no_step = abs(step_ma) <= self._noise_ma + drive_ma // _NO_STEP_PARTS
        runs_on = no_step and level_ma > self._flowing_ma  # whatever the chip is told
        if runs_on:
            step_ma = level_ma
        at_the_top = self._near_float and self.fault in (None, "meter_reversed")
        plausible = (at_the_top or runs_on) and step_ma * 100 >= drive_ma * _AT_THE_TOP_PCT

        if step_ma > self._most_ma and not (self.proven or runs_on):
            self._note("shunt_too_large")
        elif self._is_right(step_ma) or plausible:
            self.trusted, self.fault, self.doubts = True, None, 0
            # A lowered current can make too large a reading look right. With no steps, so can a load.
            in_scale = step_ma * self._ceiling_ma <= self._most_ma * expected_ma
            self.proven = self.proven or (in_scale and self._can_stop)
        elif step_ma < -max(self._noise_ma, drive_ma // _NO_STEP_PARTS):
            self._note("meter_reversed")
        elif self._sees_input and step_ma * 100 < expected_ma * _TOO_SMALL_PCT and not runs_on:
            self._note("meter_no_current" if no_step else "shunt_too_small")
        else:
            self.doubts = 0
        if self.doubts:
            self.step_pct = step_ma * 100 // max(1, expected_ma or drive_ma)

    def _note(self, doubt: str) -> None:
        self.doubts = min(self.doubts + 1, _IN_A_ROW) if doubt == self._doubt else 1
        self._doubt = doubt
        if self.doubts == _IN_A_ROW:
            self.trusted, self.proven, self.fault = False, False, doubt
