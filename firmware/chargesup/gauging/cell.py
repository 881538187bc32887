"""What is known of the cell itself: its curve, and its resistance as last measured."""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors
    from ..track.tracker import Tracker

MA_MS_A_UAH = const(3600)
_ROW_PERMILLE = const(25)  # the curve's table has a row for every 2.5%
SLOW_PCT = const(90)  # over minutes, polarisation adds this much to the resistance of a step
_FAST_MS = const(30_000)
_SLOW_MS = const(500_000)
_STEP_SETTLED_MS = const(2200)  # the readings have, and the pins have caught up
_STEP_LOST_MS = const(1000)  # the reading has settled this much later: a jump came between
_LEAST_STEP_PARTS = const(6)  # of the capacity: a step of C/6 stands out of the noise
_NEARLY_EMPTY_PERMILLE = const(50)  # below this a cell's resistance is several times its usual
_WORTH_ASKING_PERMILLE = const(300)  # as it reads under current, so that at rest it is over that
_WORTH_ASKING_PCT = const(125)  # of the least step, so that the answer is not lost to noise
_PLAUSIBLE_PCT = (25, 800)  # of the expected resistance
_ASK_AFTER_MS = const(60_000)  # of steady current with the resistance unknown
_ASK_AGAIN_MS = const(600_000)


class Cell:
    LASTING = (("gauge", "measured_mohm"),)

    def __init__(self, figures: "ChannelFigures", sensors: "Sensors", tracker: "Tracker") -> None:
        cell = figures["cell"]
        self._sensors = sensors
        self._tracker = tracker
        self._ocv_mv = array("H", cell["ocv_mv"])
        self._least_step_ma = cell["capacity_mah"] // _LEAST_STEP_PARTS
        self._expected_mohm = max(1, cell["mohm"] * 100 // (100 + SLOW_PCT))
        self.shunt_mohm = figures["shunt_mohm"]
        # The voltage is read across these too, so they count, but they do not polarise.
        self.plain_mohm = self.shunt_mohm + cell["switch_mohm"]
        self._expected_taper_s = cell["taper_s"]
        self._drive_ma = self._base_mv = self._unknown_ms = 0
        self._base_ma: "int | None" = 0
        self._step_ms = -1  # since the current was changed, while that step is being measured
        self.believe(None)
        self.polarised_mv = self._fast_uv = self._slow_uv = 0

    def believe(self, measured_mohm: "int | None") -> None:
        self.measured_mohm = measured_mohm
        self.mohm = measured_mohm or self._expected_mohm + self.plain_mohm
        slow_mohm = self.mohm - self.plain_mohm * SLOW_PCT // (100 + SLOW_PCT)  # no polarisation
        # The time constant of the current at constant voltage grows with the resistance.
        self.taper_s = max(1, self._expected_taper_s * slow_mohm // self._expected_mohm)

    def rested_mv(self, permille: int) -> int:
        table, row = self._ocv_mv, min(permille, 999) // _ROW_PERMILLE
        part = permille - row * _ROW_PERMILLE
        return table[row] + (table[row + 1] - table[row]) * part // _ROW_PERMILLE

    def permille(self, rested_mv: int) -> int:
        table, row = self._ocv_mv, 0
        if not table[0] < rested_mv < table[-1]:
            return 1000 if rested_mv > table[0] else 0
        while table[row + 1] <= rested_mv:
            row += 1
        above = _ROW_PERMILLE * (rested_mv - table[row]) // (table[row + 1] - table[row])
        return _ROW_PERMILLE * row + above

    def beyond_permille(self, rested_mv: int) -> int:
        """How far past the end of its curve a high float has taken it."""
        table = self._ocv_mv
        return max(0, rested_mv - table[-1]) * _ROW_PERMILLE // max(1, table[-1] - table[-2])

    def excess_mv(self, ma: int) -> int:
        """How much more than expected this current raises the voltage, given time."""
        return ma * max(0, self.mohm - self._expected_mohm) * (100 + SLOW_PCT) // 100_000

    def polarise(self, dt: int, ma: int) -> None:
        """Under a current the voltage goes on rising: half of that soon, and half slowly."""
        half_uv = ma * max(0, self.mohm - self.plain_mohm) * SLOW_PCT // 200
        self._fast_uv += (half_uv - self._fast_uv) // (_FAST_MS // (dt + 1) + 1)
        self._slow_uv += (half_uv - self._slow_uv) // (_SLOW_MS // (dt + 1) + 1)
        self.polarised_mv = (self._fast_uv + self._slow_uv) // 1000

    def assume_polarised(self, mv: int) -> None:
        self.polarised_mv = mv
        self._fast_uv = self._slow_uv = mv * 1000 // 2

    def wants_step(self) -> bool:
        """A moment with no current would show the resistance."""
        return self._unknown_ms > _ASK_AFTER_MS

    def measure(self, dt: int) -> None:
        """Compare steady readings on either side of a change that the supervisor has made."""
        sensors, tracker = self._sensors, self._tracker
        ma = self._certain_ma()
        if tracker.drive_ma != self._drive_ma:
            self._drive_ma, self._step_ms = tracker.drive_ma, 0
            if self.wants_step():
                self._unknown_ms = -_ASK_AGAIN_MS
        elif self._step_ms >= 0:
            self._step_ms += dt
            if self._step_ms - sensors.vbat_settled_ms > _STEP_LOST_MS:
                self._step_ms = -1
            elif sensors.vbat_settled_ms >= _STEP_SETTLED_MS:
                self._step_ms = -1
                self._take_step(sensors.vbat_mv - self._base_mv, ma)
        if self._step_ms < 0 or (self._step_ms and not tracker.drive_ma):
            self._base_mv, self._base_ma = sensors.vbat_mv, ma
        strong = (ma or 0) * 100 > self._least_step_ma * _WORTH_ASKING_PCT
        if self.measured_mohm or tracker.plateau.near_float:
            self._unknown_ms = 0
        elif strong and sensors.vbat_mv > self.rested_mv(_WORTH_ASKING_PERMILLE):
            self._unknown_ms += dt

    def _certain_ma(self) -> "int | None":
        """The current, or None if it is too unsure to divide by."""
        tracker, current = self._tracker, self._sensors.current
        if current.shown_ma is not None:
            return current.shown_ma
        if not tracker.drive_ma:
            return 0
        if current.ma is not None:
            return current.ma
        known = tracker.phase in ("cc", "cv") and not tracker.supply.gives_unknown_ma()
        return tracker.supply.most_ma if known else None

    def _is_usual(self, rested_mv: int) -> bool:
        return rested_mv >= self.rested_mv(_NEARLY_EMPTY_PERMILLE)

    def _take_step(self, step_mv: int, ma: "int | None") -> None:
        if ma is None or self._base_ma is None or abs(ma - self._base_ma) <= self._least_step_ma:
            return
        mohm = step_mv * 1000 // (ma - self._base_ma)
        # The chip may be holding the voltage, with less current. Then the resistance is at least this.
        current = self._sensors.current
        unsure = (
            current.ma is None and current.shown_ma is None and self._tracker.plateau.near_float
        )
        if unsure and (mohm < self.mohm or self._base_ma):
            return
        least_pct, most_pct = _PLAUSIBLE_PCT
        plausible = least_pct <= (mohm - self.plain_mohm) * 100 // self._expected_mohm <= most_pct
        if plausible and self._is_usual(min(self._base_mv, self._base_mv + step_mv)):
            self.believe(mohm)
