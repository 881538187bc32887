"""The boards that people own: the pins that each keeps for itself, and what MicroPython calls it."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class DevBoard:
    title: str
    mcu: str
    reserved: dict[int, str]  # what each such pin does
    led_pin: int | None = None  # a reserved pin that `led_pin` may name


_PLAIN = {23: "sets its regulator's mode", 24: "senses VBUS", 25: "is its LED", 29: "reads VSYS"}
_WIRELESS = dict.fromkeys((23, 24, 25, 29), "belongs to its radio")

DEV_BOARDS = {
    "pico": DevBoard("Pico", "rp2040", _PLAIN, led_pin=25),
    "pico_w": DevBoard("Pico W", "rp2040", _WIRELESS),
    "pico2": DevBoard("Pico 2", "rp2350", _PLAIN, led_pin=25),
    "pico2_w": DevBoard("Pico 2 W", "rp2350", _WIRELESS),
}


def identify(machine: str) -> tuple[str | None, str | None]:
    """The `mcu` and the `dev_board` in os.uname().machine, such as "LOLIN_C3_MINI with ESP32-C3FH4"."""
    board, _, mcu = (re.sub("[^a-z0-9]", "", part) for part in machine.lower().rpartition(" with "))
    # After the family comes the package or the build: FH4, PICO-D4, UNICORE, RISCV.
    family = re.match(r"rp\d{4}|esp32([cshp][1-9]\d*)?", mcu)
    dev_board = (name for name in DEV_BOARDS if board == "raspberrypi" + name.replace("_", ""))
    return family and family[0], next(dev_board, None)
