"""`machine.I2C` and `SoftI2C` on a board with a meter.

A pair of pins obeys only the bus that was last set up on it. So the meters go over to each bus that
the program sets up on their pins, and never take the pins back.
"""

from machine import I2C as PortI2C
from machine import Pin
from machine import SoftI2C as PortSoftI2C

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class MeterBus:
    def __init__(self, sda: Pin, scl: Pin, i2c: "Any", sda_number: int) -> None:
        self.sda, self.scl, self.i2c = sda, scl, i2c
        self._mark = "sda=%d," % sda_number

    def follow(self, made: "Any") -> None:
        """A bus tells its pins only when it is printed."""
        if self._mark in repr(made):
            self.i2c = made
        elif self._mark not in repr(self.i2c):  # the program has moved its controller to other pins
            self.i2c = PortSoftI2C(self.scl, self.sda)


meters: MeterBus = None  # type: ignore[assignment]  # until start-up sets it


class I2C(PortI2C):
    def __init__(self, *arguments: "Any", **named: "Any") -> None:
        super().__init__(*arguments, **named)
        meters.follow(self)


class SoftI2C(PortSoftI2C):
    def __init__(self, *arguments: "Any", **named: "Any") -> None:
        super().__init__(*arguments, **named)
        meters.follow(self)
