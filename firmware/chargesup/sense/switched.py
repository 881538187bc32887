"""A divider that a pin connects for each reading, so that it drains the cell at no other time."""

from time import sleep_us

from machine import Pin
from micropython import const

from .adc import Input

_SETTLE_US = const(500)  # enough for 100 kOhm and a nanofarad


class SwitchedInput(Input):
    switch: Pin  # start-up sets it

    def sample(self, dt: int) -> bool:
        self.switch.value(1)
        try:
            sleep_us(_SETTLE_US)
            return Input.sample(self, dt)
        finally:
            self.switch.value(0)
