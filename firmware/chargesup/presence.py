"""Tells a cell from the bare capacitor on BAT, which a running chip also holds at the float.

With the chip stopped, the capacitor drains into the ADC divider and a cell does not. Every
stop is such a test, and a short one, the probe, is asked for when the pins leave a doubt.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .sensors import Sensors
    from .tracker import Tracker

LONG_AGO_MS = const(500_000_000)  # durations stop here, so they stay small integers

_WINDOW_MS = const(700)  # losing 3% in this time takes a time constant under 22 s
_RECOVER_MS = const(6000)  # the slowest pattern is recognised again by now
_LOOK_AGAIN_MS = const(30_000)
_VERDICT_LASTS_MS = const(120_000)
_HOLD_PROBE_MS = const(600_000)  # a probe restarts a holding chip's charge, so seldom


class Presence:
    def __init__(
        self, sensors: "Sensors", tracker: "Tracker", dead_mv: int, can_stop: bool
    ) -> None:
        self._sensors = sensors
        self._tracker = tracker
        self._dead_mv = dead_mv
        self._can_stop = can_stop
        self.absent = False
        self.confirmed = False  # nothing casts doubt on there being a cell
        self.probing = can_stop  # the first test is made before the chip ever runs
        self.veil_ms = 0  # while this runs, idle pins show the probe and not the cell
        self._tested = False
        self._window_ms = self._window_mv = self._last_mv = 0
        self._since_test_ms = 0
        self._since_jump_ms = LONG_AGO_MS

    def update(self, dt: int, signal: str) -> None:
        tracker = self._tracker
        vbat = self._sensors.vbat_now_mv
        change = vbat - self._last_mv
        self._last_mv = vbat
        if self._since_test_ms < LONG_AGO_MS:
            self._since_test_ms += dt
        if self._since_jump_ms < LONG_AGO_MS:
            self._since_jump_ms += dt
        if not tracker.running:
            self._watch_it_drain(dt, vbat)
            return
        self._window_ms = 0
        self._tested = False
        if self.veil_ms > 0:
            self.veil_ms -= dt
            return
        if tracker.held_ms > 1000 and (change * 80 > vbat or change * -80 > vbat):
            self._since_jump_ms = 0
        jumped = self._since_jump_ms < _RECOVER_MS

        if vbat < self._dead_mv:
            self.absent = True
        elif signal == "charging" and tracker.held_ms > 1000:
            self.absent = False
        elif not self._can_stop:
            self.absent = signal == "no_battery" and jumped

        wait_ms = -1
        if self.absent:
            wait_ms = _LOOK_AGAIN_MS if vbat >= self._dead_mv else -1
        elif signal == "no_battery" or (
            signal == "full"
            and not tracker.full
            and (jumped or not tracker.tapering or tracker.when_full == "floats")
        ):
            wait_ms = 0 if jumped else _VERDICT_LASTS_MS
        elif tracker.full and tracker.when_full == "folds_back" and change * -40 > vbat:
            wait_ms = _HOLD_PROBE_MS
        if self._can_stop and tracker.powered and 0 <= wait_ms <= self._since_test_ms:
            self.probing = True
            self.veil_ms = _RECOVER_MS
        self.confirmed = not self.absent and not self.probing

    def _watch_it_drain(self, dt: int, vbat: int) -> None:
        if not self._window_ms:
            self._window_mv, self._window_ms = vbat, 1
            self.absent = self.absent or vbat < self._dead_mv
            return
        self._window_ms += dt
        if self._window_ms < _WINDOW_MS:
            return
        # Later windows do not find a cell absent by a fall alone: a load would look the same.
        draining = (self._window_mv - vbat) * 32 > vbat + 200 and (self.absent or not self._tested)
        self.absent = draining or vbat < self._dead_mv
        self.confirmed = not self.absent
        self.probing = False
        self._tested = True
        self._window_mv, self._window_ms = vbat, 1
        self._since_test_ms = 0
        self._since_jump_ms = LONG_AGO_MS
        if self._tracker.held_ms > 2 * _WINDOW_MS:
            self.veil_ms = 0  # this stop is more than a probe
