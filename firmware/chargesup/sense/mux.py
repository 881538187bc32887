"""A 74HC4067 or its like, which gives several readings one ADC pin."""

from time import sleep_us

from machine import Pin
from micropython import const

_SETTLE_US = const(20)


class Mux:
    def __init__(self, pins: "list[int]") -> None:
        self._pins = [Pin(number, Pin.OUT, value=0) for number in pins]
        self._address = 0

    def select(self, address: int) -> None:
        # Neighbouring inputs differ in few bits. -1 makes a call that Ctrl-C cut short start over.
        changed = address ^ self._address if self._address >= 0 else -1
        self._address, bits = -1, address
        for pin in self._pins:
            pin.value(bits & 1)
            changed >>= 1
            if not changed:
                break
            bits >>= 1
        self._address = address
        sleep_us(_SETTLE_US)
