"""A channel's readings. What is not wired, or is broken, reads None."""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .adc import Input
    from .figures import ChannelFigures
    from .meter import Meter

# How well the cell's voltage is known. 0 is by the ADC, and 1 by the ADC once calibrated.
BY_METER = const(2)
BY_TRIMMED_ADC = const(3)

_SURE_MS = const(2200)  # with the moment before it, longer than a burst of glitches
_NEVER_SURE_MS = const(10_000)  # under a load that keeps switching, less has to do
_FAIRLY_SURE_MS = const(1200)
_LARGEST_OFFSET_PERMILLE = const(75)  # of the ceiling: less than any chip's trickle or cut-off
_LEAST_CURRENT_PERMILLE = const(16)  # of the ceiling: less is noise, and must not count as charge
_TABLE_START_DC = const(-400)  # the thermistor table runs from -40 C in steps of 5 C
_TABLE_STEP_DC = const(50)


class Sensors:
    """The readings are steady values, which a glitch does not move.

    Those named `now` follow a jump at once, for the limits that cannot wait. `vbat_sure_mv`
    follows one last, for whatever is learned or forgotten.
    """

    def __init__(self, figures: "ChannelFigures", inputs: "dict[str, Input]") -> None:
        self.inputs = inputs
        self._all = tuple(inputs.values())
        self._vbat = self.divider = inputs["vbat"]
        self._vin = inputs.get("vin")
        self._vmid = inputs.get("vmid")
        self._ibat = inputs.get("ibat")
        self._ntc = inputs.get("temp")
        if self._ntc:
            self._ntc.hurry(True)  # a false alarm here latches nothing
        self._errors_permille = figures["errors_permille"]
        self.trim("vbat", None)
        self._ceiling_ma = self._step_ma = figures["ceiling_ma"]
        self._at_set_pin = figures["current_at_set_pin"]
        self._table = array("H", figures["ntc_table"])
        self._ntc_short, self._ntc_open = figures["ntc_range"]
        self._row = self._zero_ma = self.temp_offset_dc = 0
        self._unsure_ms = 0
        self.vbat_mv = self.vbat_now_mv = self.vbat_sure_mv = self.vbat_noise_mv = 0
        self.vbat_latest_mv = 0  # one reading, noise and all
        self.vbat_settled_ms = self.ibat_settled_ms = 0  # since the steady value last jumped
        self.vin_mv: "int | None" = None
        self.vmid_mv: "int | None" = None
        self.ibat_ma: "int | None" = None  # the chip's current, or else what a meter sees of it
        self.chip_ma: "int | None" = None  # the chip's own, with whatever a load takes
        self.cell_ma: "int | None" = None  # by a meter: negative out of the cell
        self.cell_mv = 0  # past any shunt
        self.meter: "Meter | None" = None
        self.meter_fault: "str | None" = None
        self.vin_now_mv = self.ibat_now_ma = 0
        self.temp_dc: "int | None" = None  # tenths of a degree
        self.ntc_fault: "str | None" = None
        self.jumping = False  # a voltage has jumped, and it is too soon to say whether for good

    def sense(self, dt: int) -> bool:
        """Sample each input. Returns whether none has news."""
        calm = True
        for each in self._all:
            if not each.sample(dt):
                calm = False
        return calm

    def expect_step(self, step_ma: int) -> None:
        """The current has been changed. `step_ma` is what the resistors now switched in give."""
        self._step_ma = step_ma
        for each in self._all:
            if each is not self._ntc:
                each.expect_jump()

    def update(self, dt: int, no_current: bool) -> None:
        """Work out the readings. With `no_current`, whatever the current reads is an offset."""
        vbat, vin = self._vbat, self._vin
        self.cell_mv = self.vbat_mv = vbat.convert(dt)
        self.vbat_now_mv, self.vbat_latest_mv = vbat.now, vbat.latest
        self.vbat_noise_mv = vbat.noise
        self.vbat_settled_ms = vbat.settled_ms
        self.jumping = vbat.now != vbat.value
        needed_ms = _SURE_MS if self._unsure_ms < _NEVER_SURE_MS else _FAIRLY_SURE_MS
        if vbat.settled_ms >= needed_ms or not self.vbat_sure_mv:
            self.vbat_sure_mv, self._unsure_ms = vbat.value, 0
        elif self._unsure_ms < _NEVER_SURE_MS:
            self._unsure_ms += dt
        if vin:
            self.vin_mv = vin.convert(dt)
            self.vin_now_mv = vin.now
            self.jumping = self.jumping or vin.now != vin.value
        if self._vmid:
            self.vmid_mv = self._vmid.convert(dt)
        if self._ibat:
            self._update_current(self._ibat, dt, no_current)
        if self._ntc:
            self._update_temperature(self._ntc.convert(dt))

    def trim(self, name: str, per_10k: "int | None") -> None:
        self.inputs[name].trim(per_10k)
        self.vbat_per_10k = self.divider.per_10k or 10000
        self.calibrated = self.divider.per_10k is not None
        self.grade = int(self.calibrated)
        self.error_permille = self.vin_error_permille = self._errors_permille[self.grade]

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        settings["trim"] = {name: each.per_10k for name, each in self.inputs.items()}
        settings["temp_offset_dc"] = self.temp_offset_dc
        state["ntc_glitches"] = bool(self._ntc and not self._ntc.is_hurried())

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        for name in self.inputs:
            self.trim(name, settings.get("trim", {}).get(name))
        self.temp_offset_dc = settings.get("temp_offset_dc", 0)
        if self._ntc:
            self._ntc.hurry(not state.get("ntc_glitches"))

    def _update_current(self, ibat: "Input", dt: int, no_current: bool) -> None:
        ceiling_ma = self._ceiling_ma
        ma = ibat.convert(dt)
        if no_current and abs(ma) * 1000 < ceiling_ma * _LARGEST_OFFSET_PERMILLE:
            self._zero_ma = ma
        # The set pin shows a share of whatever current its resistors give.
        full_ma = self._step_ma if self._at_set_pin else ceiling_ma
        ma -= self._zero_ma
        self.ibat_ma = 0
        if ma * 1000 > ceiling_ma * _LEAST_CURRENT_PERMILLE:
            self.ibat_ma = ma * full_ma // ceiling_ma
        self.chip_ma = self.ibat_ma
        self.ibat_now_ma = (ibat.now - self._zero_ma) * full_ma // ceiling_ma
        self.ibat_settled_ms = ibat.settled_ms

    def _update_temperature(self, level: int) -> None:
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
