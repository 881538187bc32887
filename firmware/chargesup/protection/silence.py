"""The rule for a chip that may run but shows nothing, on a board that cannot measure its current.

Its status wire may be open, and then no timer would run. So the chip is stopped for a while: if
the cell's voltage drops, and comes back with the chip, current is flowing.
"""

from micropython import const

from .faults import STATUS_OPEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..sense.sensors import Sensors
    from ..track.tracker import Tracker
    from .faults import Faults

_TEST_EVERY_MS = const(300_000)
_HALF_MS = const(15_000)  # long enough for a noisy reading to settle
_LONGER_EACH_MS = const(4000)  # so that no load which switches by a clock can keep step
_PAUSE_MS = const(5000)
_TESTS = const(6)  # in a row. A load that switches at random can pass for one or two.
_LEAST_DROP_PARTS = const(1400)  # of the voltage: 3 mV a cell


class Silence:
    def __init__(self, faults: "Faults", sensors: "Sensors", tracker: "Tracker") -> None:
        self._faults = faults
        self._sensors = sensors
        self._tracker = tracker
        self.state = "waiting"  # or "stopped", or "started" again
        self._ms = self._paused_ms = self._passed = self._before_mv = self._stopped_mv = 0

    def judge(self, dt: int, ma: int) -> int:
        self.open_status_wire(dt)
        return 0 if self.state == "stopped" else ma

    def open_status_wire(self, dt: int) -> None:
        tracker, sensors = self._tracker, self._sensors
        # A short pause, as for a glitch or a probe, must not put the test off.
        ours = tracker.drive_ma or self.state == "stopped"
        self._paused_ms = 0 if ours else min(self._paused_ms + dt, _PAUSE_MS)
        running = self._paused_ms < _PAUSE_MS
        if (
            tracker.signal != "idle"
            or not tracker.supply.powered
            or not running
            or tracker.holding()
            or tracker.presence.absent
        ):
            self.state, self._ms, self._passed = "waiting", 0, 0
            return
        self._ms += dt
        half_ms = _HALF_MS + self._passed * _LONGER_EACH_MS
        if self._ms < (_TEST_EVERY_MS if self.state == "waiting" else half_ms):
            return
        vbat, self._ms = sensors.vbat_sure_mv, 0
        if self.state == "stopped":
            self.state, self._stopped_mv = "started", vbat
            return
        if self.state == "started":
            drop_mv = min(self._before_mv, vbat) - self._stopped_mv
            if drop_mv <= vbat // _LEAST_DROP_PARTS + sensors.vbat_noise_mv // 8:
                self.state, self._passed = "waiting", 0
                return
            self._passed += 1
            if self._passed == _TESTS:
                self._faults.suspect(STATUS_OPEN, 0)
        self.state, self._before_mv = "stopped", vbat
