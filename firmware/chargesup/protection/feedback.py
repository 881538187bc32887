"""The rule for a chip that trickles for ever, with no voltage limit, if its FB pin is open."""

from micropython import const

from .faults import FB_OPEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors
    from ..track.tracker import Tracker
    from .faults import Faults

_PAST_PRECHARGE_PERMILLE = const(1120)  # of its threshold: the chip's tolerance and the ADC's
_LOWEST_FLOAT_PERMILLE = const(985)  # the chip's tolerance
_TRICKLE_TIMES = const(2)  # no tolerance takes a trickle this far
_SURE_MS = const(60_000)


class Feedback:
    def __init__(
        self, figures: "ChannelFigures", faults: "Faults", sensors: "Sensors", tracker: "Tracker"
    ) -> None:
        self._faults = faults
        self._sensors = sensors
        self._tracker = tracker
        self._past_mv = figures["chip"]["trickle_mv"] * _PAST_PRECHARGE_PERMILLE // 1000
        self._trickle_pct = figures["chip"]["trickle_pct"]
        lowest_permille = _LOWEST_FLOAT_PERMILLE - figures["errors_permille"][0]
        self._top_mv = figures["float_mv"] * lowest_permille // 1000

    def judge(self, dt: int) -> None:
        self.open_feedback_pin()

    def open_feedback_pin(self) -> None:
        """A trickle, with the cell past precharge and short of the float, and no other cause."""
        tracker, sensors = self._tracker, self._sensors
        # By the divider too: to a meter that reads low, a taper is such a trickle.
        near_float = tracker.plateau.near_float or sensors.divider.value >= self._top_mv
        if tracker.phase != "cc" or tracker.supply.limit or near_float:
            return
        trickles = (
            sensors.current.chip_ma or 0
        ) * 100 < tracker.drive_ma * self._trickle_pct * _TRICKLE_TIMES
        if trickles and sensors.current.chip_ma and sensors.vbat_sure_mv > self._past_mv:
            self._faults.suspect(FB_OPEN, _SURE_MS)
