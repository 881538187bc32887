"""A channel's ADC readings: averaged, calibrated, direct or through the multiplexer."""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .figures import ChannelFigures, InputFigures
    from .mux import Mux

_SCALE_BITS = const(13)  # 14-bit counts times a 16-bit scale stay a small integer
_TABLE_START_DC = const(-400)  # the thermistor table runs from -40 C in steps of 5 C
_TABLE_STEP_DC = const(50)
_SAME_LEVEL = const(8)  # about 0.05 C, which is noise and not worth converting


class Input:
    """One ADC input, scaled so that a millivolt at the pin reads as `gain`."""

    def __init__(
        self,
        sample: "Callable[[], int]",
        shift: int,
        step_uv: float,
        spec: "InputFigures",
        mux: "Mux | None",
    ) -> None:
        self._sample = sample
        self._shift = shift
        self._mux = mux
        self._address: "int | None" = spec["mux"]
        self._zero = round(spec["zero_mv"] * 1000 / step_uv)
        self._nominal: float = spec["gain"] * step_uv / 1000 * (1 << _SCALE_BITS)
        self.trim(None)

    def trim(self, per_10k: "int | None") -> None:
        self.per_10k = per_10k
        self._scale = round(self._nominal * (per_10k or 10000) / 10000)

    def read(self) -> int:
        sample = self._sample
        if self._mux and self._address is not None:
            self._mux.select(self._address)
            sample()  # the sampling capacitor still holds the previous input
        counts = (sample() + sample() + sample() + sample()) >> self._shift
        return ((counts - self._zero) * self._scale + (1 << _SCALE_BITS - 1)) >> _SCALE_BITS


class Sensors:
    """The latest readings. What is not wired, or is broken, reads None."""

    def __init__(self, figures: "ChannelFigures", inputs: "dict[str, Input]") -> None:
        self.inputs = inputs
        self._errors_permille = (
            figures["adc_error_permille"],
            figures["calibrated_error_permille"],
        )
        self.trim("vbat", None)
        self._vbat = self.inputs["vbat"]
        self._vin = self.inputs.get("vin")
        self._ibat = self.inputs.get("ibat")
        self._ntc = self.inputs.get("temp")
        self._ceiling_ma: int = figures["ceiling_ma"]
        self._at_set_pin: bool = figures["current_at_set_pin"]
        self._table = array("H", figures["ntc_table"])
        self._ntc_short, self._ntc_open = figures["ntc_range"]
        self._row = 0
        self._level = -_SAME_LEVEL * 2
        self._vbat_x16 = 0
        self.temp_offset_dc = 0
        self.vbat_now_mv = 0  # this tick's alone, for the limits that cannot wait
        self.vbat_mv = 0
        self.vin_mv: "int | None" = None
        self.ibat_ma: "int | None" = None
        self.temp_dc: "int | None" = None  # tenths of a degree
        self.ntc_fault: "str | None" = None

    def sense(self, step_ma: int) -> None:
        """`step_ma` is the current that the resistors now switched in would give."""
        self.vbat_now_mv = now = self._vbat.read()
        error = (now << 4) - self._vbat_x16
        # Noise is smoothed away; a real step, over 0.4%, is followed at once.
        self._vbat_x16 += error >> 3 if -128 - (now >> 4) < error < 128 + (now >> 4) else error
        self.vbat_mv = (self._vbat_x16 + 11) >> 4
        if self._vin:
            self.vin_mv = self._vin.read()
        if self._ibat:
            ma = self._ibat.read()
            if self._at_set_pin:
                ma = ma * step_ma // self._ceiling_ma
            # Offset and noise near zero must not count as charge.
            self.ibat_ma = ma if ma * 64 > self._ceiling_ma else 0
        if self._ntc:
            level = self._ntc.read()
            if not -_SAME_LEVEL < level - self._level < _SAME_LEVEL:
                self._convert(level)
                self._level = level

    def trim(self, name: str, per_10k: "int | None") -> None:
        self.inputs[name].trim(per_10k)
        self.calibrated = self.inputs["vbat"].per_10k is not None
        self.error_permille = self._errors_permille[self.calibrated]  # of the voltages

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        settings["trim"] = {name: each.per_10k for name, each in self.inputs.items()}
        settings["temp_offset_dc"] = self.temp_offset_dc

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        for name in self.inputs:
            self.trim(name, settings.get("trim", {}).get(name))
        self.offset_temperature(settings.get("temp_offset_dc", 0))

    def offset_temperature(self, offset_dc: int) -> None:
        self.temp_offset_dc = offset_dc
        self._level = -_SAME_LEVEL * 2

    def _convert(self, level: int) -> None:
        if not self._ntc_short < level < self._ntc_open:
            self.ntc_fault = "ntc_short" if level <= self._ntc_short else "ntc_open"
            self.temp_dc = None
            return
        table, row = self._table, self._row
        while level > table[row]:
            row -= 1
        while level < table[row + 1]:
            row += 1
        self._row = row
        above = _TABLE_STEP_DC * (table[row] - level) // (table[row] - table[row + 1])
        self.temp_dc = _TABLE_START_DC + _TABLE_STEP_DC * row + above + self.temp_offset_dc
        self.ntc_fault = None
