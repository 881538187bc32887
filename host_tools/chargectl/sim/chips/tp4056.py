"""TP4056: the SLM6150's relative. What its table leaves out is taken from that chip."""

from . import slm6150
from .base import CORNERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...board.types import Channel
    from .surroundings import Surroundings


class Model(slm6150.Model):
    HARMFUL_VIN_V = 6.5  # of UMW's; Top Power's takes 8
    FIGURES = dict(
        slm6150.Model.FIGURES,
        gain_v=1200,
        mirror=1200,
        float_v=(4.137, 4.2, 4.263),
        trickle_share=(120 / 950, 0.13, 140 / 1050),
        uvlo_v=(3.6, 3.8, 3.9),
        wake_v=(0.1, 0.15, 0.15),
        switch_ohm=0.6,
    )

    def __init__(self, spec: "Channel", corner: str) -> None:
        super().__init__(spec, corner)
        self._side = CORNERS.index(corner) - 1

    def full_amps(self, circuit: "Surroundings") -> float:
        """50 mA either way, at 1.2 kOhm and at 2.4 kOhm; below that, the same tenth."""
        amps = super().full_amps(circuit)
        return amps + self._side * min(0.05, amps / 10)
