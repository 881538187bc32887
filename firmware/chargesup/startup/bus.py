"""Sets up the meters' I2C bus. The user's program may share it."""

from time import sleep_ms

from machine import I2C, Pin
from micropython import const

from ..meter import Meter
from ..metered import MeteredSensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..adc import Input
    from ..figures import ChannelFigures, MeterFigures

_HZ = const(400_000)
_RELEASE_MS = const(40)  # a meter lets go of the bus once SCL has been low for 28 ms


class Bus:
    def __init__(self, figures: "list[int]", timeout_us: int) -> None:
        number, sda, scl = figures
        if not Pin(sda, Pin.IN, Pin.PULL_UP).value():  # a reset has cut a transfer short
            Pin(scl, Pin.OUT, value=0)
            sleep_ms(_RELEASE_MS)
            Pin(scl, Pin.IN)
        self._lines = Pin(sda), Pin(scl)
        self._i2c = I2C(number, sda=Pin(sda), scl=Pin(scl), freq=_HZ, timeout=timeout_us)

    def sensors(
        self, figures: "ChannelFigures", inputs: "dict[str, Input]", meter: "MeterFigures"
    ) -> MeteredSensors:
        return MeteredSensors(figures, inputs, Meter(self._i2c, self._lines, meter))
