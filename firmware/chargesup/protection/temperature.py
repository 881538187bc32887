"""Rules on the cell's temperature. Its reading is a steady value, which needs no second look."""

from micropython import const

from .faults import COLD, HOT, NTC_OPEN, NTC_SHORT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors
    from .faults import Faults

_COOL_HYSTERESIS_DC = const(10)
_MENDED_MS = const(700)  # a wire that touches now and then is not mended


class Temperature:
    def __init__(self, figures: "ChannelFigures", faults: "Faults", sensors: "Sensors") -> None:
        self._faults = faults
        self._sensors = sensors
        self.cold_dc, self.cool_dc, self.hot_dc, self._hysteresis_dc = figures["limits"]["temp_dc"]
        self._cool_ma = figures["limits"]["cool_ma"]
        self.cool = False

    def judge(self, ma: int) -> int:
        temp = self._sensors.temp_dc
        self.thermistor()
        if temp is not None:
            self.window(temp)
            self.cool_cell(temp)
        return self._cool_ma if self.cool and self._cool_ma < ma else ma

    def thermistor(self) -> None:
        faults, broken = self._faults, self._sensors.ntc_fault
        if broken:
            faults.suspect(NTC_OPEN if broken == "ntc_open" else NTC_SHORT, 0)
        if faults.active:
            if broken != "ntc_open":
                faults.absolve(NTC_OPEN, _MENDED_MS)
            if broken != "ntc_short":
                faults.absolve(NTC_SHORT, _MENDED_MS)

    def window(self, temp: int) -> None:
        faults = self._faults
        if temp > self.hot_dc:
            faults.suspect(HOT, 0)
        elif temp < self.cold_dc:
            faults.suspect(COLD, 0)
        if faults.active:
            if temp <= self.hot_dc - self._hysteresis_dc:
                faults.absolve(HOT)
            if temp >= self.cold_dc + self._hysteresis_dc:
                faults.absolve(COLD)

    def cool_cell(self, temp: int) -> None:
        """A cool cell plates lithium at currents that a warm one takes."""
        self.cool = temp < self.cool_dc + (_COOL_HYSTERESIS_DC if self.cool else 0)
