"""The small linear chips with one steady status pin, which are stopped by opening PROG."""

from .base import CHARGING, DARK
from .two_pin import TwoPinChip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .surroundings import Surroundings


class OnePinChip(TwoPinChip):
    """The same cycle, but a full cell shows as nothing."""

    CONTROL = "prog"
    ntc_low = ntc_high = 0.0

    def charge(self, dt: float, circuit: "Surroundings") -> None:
        super().charge(dt, circuit)
        self.pattern = DARK if self.finished else CHARGING
