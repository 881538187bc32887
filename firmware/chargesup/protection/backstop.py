"""The last word before the outputs. docs/safety.md opens with its five promises.

It is handed raw readings, the time, what is driven, and limits that are fixed by the board file.
It knows nothing of status pins, phases or the gauge, and `make lint` holds it to that.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import BackstopFigures

_PAST_LIMITS_MS = const(1400)  # longer than a glitch, and with a tick on either side under 2 s
_DRAIN_PARTS = const(3)  # three minutes away from the top earn one at it: a quarter of any time
_REST_MS = const(1_800_000)
_LOW_CELL_REST_MS = const(60_000)  # so that a cell which the current lifts cannot chatter
_STARTED_MS = const(5000)  # of running, less the stops: a charge is under way
_MOST_RUN_MS = const(20_000)  # so that a stop of 15 s ends it, and a test does not
_STEP_PERMILLE = const(15)  # at one current, no cell's voltage moves so far between two readings
_STEP_MS = const(10_000)  # longer than any glitch
_MA_MS_A_UAH = const(3600)


class Backstop:
    LASTING = (
        ("backstop", "top_ms", "allowed_ms", "ahead_ms", "rest_ms", "net_uah", "was_mv", "was_ma"),
    )

    def __init__(self, figures: "BackstopFigures") -> None:
        self._over_mv = figures["over_mv"]
        self._cold_dc, self._hot_dc = figures["window_dc"]
        self._top_mv = figures["top_mv"]  # the lowest that the float can read as
        self._flat_mv = figures["flat_mv"]  # under this, an MCU on the cell may brown out
        self._low_mv = figures["low_mv"]  # a rested cell at about 70%
        self._input_mv = figures["input_mv"]  # with less, no current can reach a cell at the top
        self._top_s, self._quick_ma = figures["top_s"], figures["quick_ma"]
        self._longest_s = figures["longest_s"]
        self.most_uah = 1000 * figures["most_mah"]
        self._forgiven_ma = figures["forgiven_ma"]  # so that a meter's offset never adds up
        self.top_ms = 0  # the time at the top, less what has been earned back
        self.allowed_ms = 1000 * self._top_s
        self.ahead_ms = 0  # stored with `top_ms`: how far that may run before it is stored again
        self.rest_ms = 0  # left of a rest
        self.net_uah = self.was_mv = self.was_ma = 0
        self.at_top = self.counting = False  # a reset now would lose some of a count
        self.can_store = True  # the recorder says
        self._past_ms = self._run_ms = self._odd_ms = self._earned_ms = self._ma_ms = 0

    def judge(
        self,
        dt: int,
        driven_ma: int,
        mv: int,
        vin_mv: "int | None",
        temp_dc: "int | None",
        cell_ma: "int | None",
    ) -> "str | None":
        """Returns why the chip must be stopped, or None. `driven_ma` is what it was set to for `dt`.

        `vin_mv` is None with no such sensor, `temp_dc` if it cannot be read, and `cell_ma` with no
        meter that is trusted.
        """
        self._count_time_at_the_top(dt, driven_ma, mv, vin_mv)
        self.counting = False
        if cell_ma is not None and self.net_uah < self.most_uah:  # a latched count stays
            self._count_charge(dt, mv, cell_ma)
        sound = (
            mv <= self._over_mv and temp_dc is not None and self._cold_dc <= temp_dc <= self._hot_dc
        )
        self._past_ms = 0 if sound else min(self._past_ms + dt, _PAST_LIMITS_MS)
        self._run_ms = max(0, min(self._run_ms + (dt if driven_ma else -dt), _MOST_RUN_MS))
        if self.net_uah >= self.most_uah:
            return "charge_limit"
        if self._past_ms >= _PAST_LIMITS_MS:
            return "bad_reading"
        if not self.can_store and self._run_ms < _STARTED_MS:
            return "cannot_store"
        return "resting" if self.rest_ms else None

    def wait(self, ms: int) -> None:
        """So much time has passed with no current at the top."""
        if not (self.top_ms or self.rest_ms):
            return  # as on most ticks
        ms += self._earned_ms
        self.top_ms, self._earned_ms = max(0, self.top_ms - ms // _DRAIN_PARTS), ms % _DRAIN_PARTS
        self.rest_ms = max(0, self.rest_ms - ms + self._earned_ms)

    def assume_the_worst(self) -> None:
        """A reset came unannounced, at some time after the counts were stored."""
        self.top_ms, self.ahead_ms = self.top_ms + self.ahead_ms, 0
        # Resets may keep a rest from ever being stored as over. If it is still due, it begins again.
        self.rest_ms = min(self.rest_ms, _REST_MS - _LOW_CELL_REST_MS)

    def _count_time_at_the_top(
        self, dt: int, driven_ma: int, mv: int, vin_mv: "int | None"
    ) -> None:
        fed = driven_ma > 0 and (vin_mv is None or vin_mv >= self._input_mv)
        self.at_top = fed and mv >= self._top_mv
        if self.at_top:
            seconds = self._top_s * self._quick_ma // min(driven_ma, self._quick_ma)
            self.allowed_ms = 1000 * min(seconds, self._longest_s)
            self.top_ms += dt
            if self.top_ms >= self.allowed_ms:
                self.rest_ms = _REST_MS
        else:
            self.wait(dt)
            if mv < self._low_mv and self.rest_ms <= _REST_MS - _LOW_CELL_REST_MS:
                self.rest_ms = 0

    def _count_charge(self, dt: int, mv: int, cell_ma: int) -> None:
        self.counting = cell_ma > self._forgiven_ma and mv >= self._flat_mv
        self._ma_ms += (cell_ma - self._forgiven_ma) * dt
        self.net_uah = max(0, self.net_uah + self._ma_ms // _MA_MS_A_UAH)
        self._ma_ms %= _MA_MS_A_UAH
        # A step down in voltage, at no lower a current, is another cell or one that was drained unwatched.
        no_less_current = cell_ma >= self.was_ma - self._forgiven_ma
        same = no_less_current and abs(mv - self.was_mv) * 1000 <= self.was_mv * _STEP_PERMILLE
        self._odd_ms = 0 if same else self._odd_ms + dt
        if same or self._odd_ms >= _STEP_MS:
            if no_less_current and not same and mv < self.was_mv:
                self.net_uah = 0
            self.was_mv, self.was_ma, self._odd_ms = mv, cell_ma, 0
