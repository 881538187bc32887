"""The readings of a channel that has a meter as well as its divider. Each checks the other.

`vbat_mv` stays the voltage on the chip's side of the shunt, which is what the chip regulates. It
comes from the meter, or else from the divider, corrected by what the meter has shown of the ADC.
"""

from micropython import const

from .adc import Input
from .sensors import BY_METER, BY_TRIMMED_ADC, Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..figures import ChannelFigures
    from .meter import Meter
    from .metered_current import MeteredCurrent

_AGREE_PERMILLE = const(10)  # on top of the ADC's own error: the meter's, and the wires'
_DISAGREE_MS = const(10_000)  # longer than any burst of glitches
_SETTLED_MS = const(2000)
_GAIN_SAMPLES = const(8)
_LEAST_FOR_GAIN_MV = const(1000)
_STEP_READINGS = const(2)  # the meter averages, so the first after a step is only partly new
_HALF_MV_IN_UV = const(500)


class MeteredSensors(Sensors):
    LASTING = Sensors.LASTING + (("float", "adc_per_10k"),)
    current: "MeteredCurrent"

    def __init__(
        self,
        figures: "ChannelFigures",
        inputs: "dict[str, Input]",
        current: "MeteredCurrent",
        meter: "Meter",
    ) -> None:
        super().__init__(figures, inputs, current)
        self.meter = meter
        self._dead_mv = figures["limits"]["dead_mv"]
        self._shunt_mohm = figures["shunt_mohm"]
        # An input of its own, so that a jump is judged as on any other board.
        unscaled: "Any" = {"mux": None, "zero_mv": 0, "gain": 1}
        self._vbat = Input(lambda: self._best_mv, 1, _HALF_MV_IN_UV, unscaled, None)
        # The ADC's gain as the meter has shown it, or 0. It is of the ADC before any calibration,
        # since one that is not saved is gone after a reset.
        self.adc_per_10k = 0
        self._best_mv = self._apart_ms = self._stepped = 0

    def sense(self, dt: int) -> bool:
        calm = Sensors.sense(self, dt)
        meter, divider = self.meter, self.divider
        meter.read(dt)
        divider.convert(dt)
        # If either says that the cell is dead, a wire may be open: the divider's rules find out.
        if meter.fresh and min(meter.mv, divider.now) >= self._dead_mv:
            self._best_mv = self._chip_side_mv()
        else:
            self._best_mv = self._corrected(divider.now)
        if self._stepped:
            self._stepped -= 1
            self._vbat.expect_jump()
        calm = self.current.sense() and calm
        return self._vbat.sample(dt) and calm

    def expect_step(self, step_ma: int) -> None:
        Sensors.expect_step(self, step_ma)
        self._stepped = _STEP_READINGS

    def update(self, dt: int, no_current: bool) -> None:
        Sensors.update(self, dt, no_current)
        meter = self.meter
        if meter.fresh:
            self._compare(dt)
        if self.vin_mv is not None:  # the same ADC reads it
            self.vin_mv = self._corrected(self.vin_mv)
        self.current.trouble = (
            "meter_disagrees" if self._apart_ms == _DISAGREE_MS else meter.trouble
        )
        if meter.working and meter.mv >= self._dead_mv:
            self.cell_mv, self.grade = meter.mv, BY_METER
        else:
            self.vbat_noise_mv = self.divider.noise
            self.grade = BY_TRIMMED_ADC if self.adc_per_10k else int(self.calibrated)
        self.error_permille = self._errors_permille[self.grade]
        if self.adc_per_10k:
            self.vin_error_permille = self._errors_permille[BY_TRIMMED_ADC]

    def _chip_side_mv(self) -> int:
        return self.meter.mv + self.meter.ma * self._shunt_mohm // 1000

    def _corrected(self, mv: int) -> int:
        return mv * self.adc_per_10k // self.vbat_per_10k if self.adc_per_10k else mv

    def _compare(self, dt: int) -> None:
        divider, true_mv = self.divider, self._chip_side_mv()
        allowed_permille = self._errors_permille[self.calibrated] + _AGREE_PERMILLE
        # The steady value lags behind a voltage that rises fast.
        apart_mv = min(abs(divider.value - true_mv), abs(divider.latest - true_mv)) - divider.noise
        if max(true_mv, divider.value) < _LEAST_FOR_GAIN_MV or self.vbat_settled_ms < _SETTLED_MS:
            return
        if apart_mv * 1000 > true_mv * allowed_permille:
            self._apart_ms = min(self._apart_ms + dt, _DISAGREE_MS)
            return
        self._apart_ms = 0
        # The latest reading may agree while the steady value is still that of a long glitch.
        steady_agrees = abs(divider.value - true_mv) * 1000 <= true_mv * allowed_permille
        if steady_agrees and divider.settled_ms >= _SETTLED_MS and not self.meter.saturated:
            gain = true_mv * self.vbat_per_10k // divider.value
            so_far = self.adc_per_10k or gain
            self.adc_per_10k = so_far + (gain - so_far + _GAIN_SAMPLES // 2) // _GAIN_SAMPLES
