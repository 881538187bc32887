"""MCP73831, option AC: linear."""

from .base import CHARGING
from .one_pin import OnePinChip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...board.types import Channel
    from .surroundings import Surroundings

_SAWTOOTH_MS = 730  # assumed: slower than it would be, so that the simulation follows it


class Model(OnePinChip):
    HARMFUL_VIN_V = 7
    UNPOWERED = CHARGING  # STAT has a diode to VDD, and so sags with it
    FIGURES = {
        "gain_v": (900, 1000, 1100),
        "tolerance": (0.9925, 1.0, 1.0075),
        "precharge_share": (0.64, 0.665, 0.69),
        "trickle_hysteresis_v": 0.11,
        "trickle_share": (0.075, 0.1, 0.125),
        "end_share": (0.056, 0.075, 0.094),
        "recharge_share": (0.94, 0.965, 0.99),
        "uvlo_v": (3.3, 3.45, 3.6),
        "uvlo_hysteresis_v": 0.07,
        "wake_v": (0.15, 0.15, 0.2),
        "sleep_v": (0.02, 0.05, 0.05),
        "switch_ohm": 0.35,
        "die_c": 125,  # assumed
        "theta": 130,  # with a large copper area
    }
    tolerance: float
    precharge_share: float
    recharge_share: float

    def __init__(self, spec: "Channel", corner: str) -> None:
        super().__init__(spec, corner)
        self.float_v = float(spec["variant"]) * self.tolerance
        self.trickle_v = self.float_v * self.precharge_share
        self.recharge_drop_v = self.float_v * (1 - self.recharge_share)

    def run_bare(self, circuit: "Surroundings") -> None:
        """It sees no missing cell behind a divider, and refills BAT in pulses too short to show."""
        self.stop((0, 0, 0, _SAWTOOTH_MS))
        self.bare_v = (self.float_v, self.float_v - self.recharge_drop_v)
