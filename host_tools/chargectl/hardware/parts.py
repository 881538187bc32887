"""The parts that the circuits are made of, each with what a buyer needs to know of it."""

from dataclasses import dataclass
from typing import Literal

from ..board.types import Thermistor
from ..text.units import show

PinType = Literal[
    "input", "output", "bidirectional", "open_collector", "passive", "power_in", "power_out"
]

RETURNS = ("GND", "VSS", "PGND", "SGND", "IN-", "EP")  # what chargers call their ground pins

_CAPACITOR_VOLTS = (6.3, 10, 16, 25, 35, 50)
_VOLTAGE_MARGIN = 1.5  # a ceramic capacitor loses much of its value near its rating
_RESISTOR_SIZES = ((0.125, "0805"), (0.25, "1206"), (0.5, "1210"), (1, "2512"), (3, "2512 metal"))
_POWER_MARGIN = 2
_FUSE_AMPS = (0.5, 1, 2, 3.15, 5, 8, 10)
_FUSE_MARGIN = 1.3


@dataclass(frozen=True)
class Part:
    """It has two ends, of which the first is drawn on top or on the left; a MOSFET has a gate too."""

    kind: str
    value: str
    gate: str = ""  # its net
    size: float = 0  # in ohms, farads, henries or volts
    tolerance: str = ""
    rating: str = ""
    package: str = ""
    ends: tuple[tuple[str, str], ...] = (("1", "~"), ("2", "~"))  # each pin's number and name
    gate_pin: str = "1"


@dataclass(frozen=True)
class Pin:
    number: str
    name: str
    net: str | None  # None is left open
    type: PinType = "passive"


@dataclass(frozen=True)
class Ic:
    kind: str
    value: str
    package: str
    rating: str
    pins: tuple[Pin, ...]
    note: str = ""  # for the drawing, in place of the package

    def net(self, name: str) -> str | None:
        return next(pin.net for pin in self.pins if pin.name == name)


def resistor(ohm: float, watts: float = 0, kind: str = "resistor") -> Part:
    """`watts` is the most that it has to take."""
    most, package = next(
        (each for each in _RESISTOR_SIZES if each[0] >= _POWER_MARGIN * watts), _RESISTOR_SIZES[-1]
    )
    return Part(kind, show(ohm), "", ohm, "1%", f"{most:g} W", package)


def capacitor(farad: float, volts: float) -> Part:
    """Ceramic; `volts` is the most that it sees."""
    rated = _rated_volts(volts)
    package = "0805" if farad * rated < 120e-6 else "1206" if farad * rated < 400e-6 else "1210"
    return Part("capacitor", show(farad, "F"), "", farad, "10%", f"{rated:g} V X5R", package)


def electrolytic(farad: float, volts: float) -> Part:
    return Part(
        "electrolytic capacitor", show(farad, "F"), "", farad, "20%", f"{_rated_volts(volts):g} V",
        "radial", (("1", "+"), ("2", "-")),
    )  # fmt: skip


def _rated_volts(volts: float) -> float:
    return next(
        (each for each in _CAPACITOR_VOLTS if each >= _VOLTAGE_MARGIN * volts), _CAPACITOR_VOLTS[-1]
    )


def inductor(microhenry: float, saturation_a: float) -> Part:
    rating = f"{saturation_a:.1f} A saturation"
    return Part(
        "inductor", f"{microhenry:g} µH", "", microhenry * 1e-6, "20%", rating, "shielded, 6 x 6 mm"
    )


def thermistor(spec: Thermistor) -> Part:
    value = f"{show(spec['r25_ohm'])} B{spec['beta']:.0f}"
    return Part("thermistor", value, "", spec["r25_ohm"], "1%", "125 C", "bead on leads")


def cell(value: str, volts: float, capacity_mah: int, balanced: bool = False) -> Part:
    package = "with protection" + " and a balancer" * balanced
    return Part(
        "cell", value, "", volts, "", f"{capacity_mah} mAh", package, (("1", "+"), ("2", "-"))
    )


def keyed_plug(amps: float) -> Part:
    """It cannot go in backwards."""
    rating, package = ("3 A", "JST XH, 2-way") if amps <= 3 else ("15 A", "XT30")
    return Part(
        "connector", "keyed plug", rating=rating, package=package, ends=(("1", "+"), ("2", "-"))
    )


def fuse(amps: float) -> Part:
    """`amps` is the most that it has to carry."""
    rated = next((each for each in _FUSE_AMPS if each >= _FUSE_MARGIN * amps), _FUSE_AMPS[-1])
    return Part("fuse", f"{rated:g} A", rating="32 V, fast", package="1206")


def connector(purpose: str) -> Part:
    return Part(
        "connector", purpose, rating="5 A", package="2-way terminal", ends=(("1", "+"), ("2", "-"))
    )


def led(colour: str) -> Part:
    return Part("LED", colour, rating="20 mA", package="0805", ends=(("2", "A"), ("1", "K")))


def n_fet(gate: str) -> Part:
    ends = (("3", "D"), ("2", "S"))
    return Part(
        "N-MOSFET", "BSS138", gate, rating="50 V, 0.2 A, gate 20 V", package="SOT-23", ends=ends
    )


def p_fet(gate: str, power: bool = False) -> Part:
    value, rating = (
        ("AO3401A", "30 V, 4 A, gate 12 V") if power else ("BSS84", "50 V, 0.13 A, gate 20 V")
    )
    return Part(
        "P-MOSFET", value, gate, rating=rating, package="SOT-23", ends=(("2", "S"), ("3", "D"))
    )


_SOT_DIODE = (("1", "A"), ("3", "K"))
SCHOTTKY = Part("diode", "BAT54", rating="30 V, 0.2 A", package="SOT-23", ends=_SOT_DIODE)
LOW_LEAKAGE_DIODE = Part("diode", "BAS116", rating="75 V, 0.2 A", package="SOT-23", ends=_SOT_DIODE)
POWER_SCHOTTKY = Part(
    "diode", "SS14", rating="40 V, 1 A", package="SMA", ends=(("2", "A"), ("1", "K"))
)
GATE_CLAMP = Part("Zener diode", "BZX84C10", "", 10, "5%", "0.25 W", "SOT-23", _SOT_DIODE[::-1])
STAR = Part("net tie", "star point", rating="on the cell's minus", package="copper")
