"""Sets up the meters' I2C bus. The user's program may share it."""

from machine import I2C, Pin
from micropython import const

from ..meter import Meter
from ..metered import MeteredSensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..adc import Input
    from ..figures import ChannelFigures, MeterFigures

_HZ = const(400_000)
_TIMEOUT_US = const(2000)  # ten times what a transfer takes


class Bus:
    def __init__(self, number: int, sda: int, scl: int) -> None:
        self._lines = Pin(sda), Pin(scl)
        self._i2c = I2C(number, sda=Pin(sda), scl=Pin(scl), freq=_HZ, timeout=_TIMEOUT_US)

    def sensors(
        self, figures: "ChannelFigures", inputs: "dict[str, Input]", meter: "MeterFigures"
    ) -> MeteredSensors:
        return MeteredSensors(figures, inputs, Meter(self._i2c, self._lines, meter))
