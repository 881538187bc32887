"""The rule for a board with a cut-off, which tries each way of stopping alone, before it is needed.

Every real stop uses both, so a dead one would otherwise go unnoticed until the other died too.
"""

from micropython import const

from .faults import CONTROL_FAILED, CUTOFF_FAILED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..charge import Charge
    from ..figures import ChannelFigures
    from ..track.tracker import Tracker
    from .faults import Faults
    from .wiring import Wiring

_SOON_MS = const(20_000)  # of charging: into a charge, or after a fault
_AGAIN_MS = const(600_000)
_FLOWED_MS = const(450)  # three readings
_RUNNING_MS = const(4000)  # the readings have settled since the last stop


class Lines:
    def __init__(
        self,
        figures: "ChannelFigures",
        faults: "Faults",
        tracker: "Tracker",
        charge: "Charge",
        wiring: "Wiring",
    ) -> None:
        self._faults = faults
        self._tracker = tracker
        self._charge = charge
        self._wiring = wiring
        # A cut-off that is the only line is the control line.
        self._lines = 1 if figures["cutoff_pin"] is None else 2
        self.alone: "str | None" = None  # "control" or "cutoff", while that one is on trial
        self.owed, self._wait_ms = self._lines, _SOON_MS  # trials, and the charging until the next
        self._trial_ms = self._flowed_ms = 0

    def try_now(self) -> None:
        self.owed, self._wait_ms, self.alone = self._lines, 0, None

    def judge(self, dt: int, unstoppable: bool) -> None:
        if (
            self._faults.active
            or self._charge.began
            or (self.alone and not self._tracker.supply.powered)
        ):
            self.alone = None
            self.owed, self._wait_ms = self._lines, _SOON_MS
        elif self.alone:
            self._follow_trial(dt, unstoppable)
        else:
            self.each_line_alone(dt)

    def each_line_alone(self, dt: int) -> None:
        tracker = self._tracker
        if not (tracker.phase and tracker.held_ms > _RUNNING_MS and self._wiring.can_see_a_stop()):
            return
        self._wait_ms = max(0, self._wait_ms - dt)
        # Near the float, a stop would restart the timer by which some chips end the charge.
        if not self._wait_ms and (self.owed or not tracker.plateau.near_float):
            self.owed = self.owed or self._lines
            self.alone = "control" if self.owed == self._lines else "cutoff"
            self._trial_ms = self._flowed_ms = 0
            self._faults.watch()

    def _follow_trial(self, dt: int, unstoppable: bool) -> None:
        self._faults.watch()
        self._trial_ms += dt
        self._flowed_ms = self._flowed_ms + dt if unstoppable else 0
        if self._flowed_ms > _FLOWED_MS and self._lines == 2:
            self._faults.suspect(CONTROL_FAILED if self.alone == "control" else CUTOFF_FAILED, 0)
            self._wiring.stop_again()
            self.alone = None
        elif self._trial_ms > self._wiring.verdict_ms() and not unstoppable:
            self.owed -= 1
            self.alone, self._wait_ms = None, _RUNNING_MS if self.owed else _AGAIN_MS
