"""The parts around each chip, worked out from the board file.

The circuit is a list of branches. Each runs from one net to another through parts in series,
and nets of the same name are joined. The parts list and the schematic both come from it.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..board import Board, Channel, pin_uses, sensors
from ..board.figures import channel_config
from ..board.interpreter import chip_facts
from ..board.mcus import MCUS
from ..board.types import AdcInput, Thermistor
from ..text.units import show

if TYPE_CHECKING:
    from chargesup.chips.interface import Chip


@dataclass(frozen=True)
class Part:
    kind: str
    value: str
    gate: str = ""


Branch = tuple[str, list[Part | str]]  # a title, then nets and parts from top to bottom

_PULL = Part("resistor", "10 kΩ")
_WEAK_PULL = Part("resistor", "100 kΩ")
_SCHOTTKY = Part("diode", "BAT54")


def _r(ohm: float) -> Part:
    return Part("resistor", show(ohm))


def _c(nanofarad: float) -> Part:
    return Part("capacitor", show(nanofarad * 1e-9, "F"))


def _n_fet(gate: str) -> Part:
    return Part("N-MOSFET", "BSS138", gate)


def _ntc(spec: Thermistor) -> Part:
    return Part("thermistor", f"{show(spec['r25_ohm'])} B{spec['beta']:.0f}")


def _pull_down(board: Board) -> Part:
    """An early RP2350 pad leaks enough to hold itself high against more than 8.2 kΩ."""
    return _r(4700) if board["mcu"] == "rp2350" else _PULL


def gpio(board: Board, pin: int) -> str:
    return f"{'GP' if MCUS[board['mcu']].port == 'rp2' else 'IO'}{pin}"


def branches(board: Board, channel: Channel) -> list[Branch]:
    chip = chip_facts(channel["chip"])
    return [
        *_power(board, channel, chip),
        *_control(board, channel, chip),
        *_chip_thermistor(channel, chip),
        *_status(board, channel, chip),
        *_sensors(board, channel, chip),
    ]


def board_branches(board: Board) -> list[Branch]:
    found: list[Branch] = []
    if board["led_pin"] is not None and gpio(board, board["led_pin"]) != "GP25":
        found.append(
            ("status LED", [gpio(board, board["led_pin"]), _r(1000), Part("LED", "any"), "GND"])
        )
    if board["alarm_pin"] is not None:
        found.append(("alarm output", [gpio(board, board["alarm_pin"]), _pull_down(board), "GND"]))
    return found


def chip_pins(board: Board, channel: Channel) -> list[str]:
    """The chip's pins, each of which joins the net of its own name."""
    chip = chip_facts(channel["chip"])
    nets = {
        item for _, items in branches(board, channel) for item in items if isinstance(item, str)
    }
    extra = [name for name in ("LX", "BST", "VSYS", "TM", "ILIM", "FB", "F") if name in nets]
    return list(dict.fromkeys([chip.PINS["input"], "BAT", *chip.PINS.values(), *extra, "GND"]))


def _power(board: Board, channel: Channel, chip: "Chip") -> Iterator[Branch]:
    supply, set_pin, cell = chip.PINS["input"], chip.PINS["set"], channel["cell"]
    input_nf, output_nf = {"linear": (10e3, 10e3), "buck": (47e3, 22e3), "boost": (22e3, 22e3)}[
        chip.TOPOLOGY
    ]
    yield "input", [supply, _c(input_nf), "GND"]
    yield "output", ["BAT", _c(output_nf), "GND"]
    if not channel["boost"]:
        yield "cell", ["BAT", Part("cell", f"{cell['series']}S {cell['chemistry']}"), "GND"]
    if chip.TOPOLOGY == "buck":
        yield (
            "current",
            ["LX", Part("inductor", "3.3 µH"), set_pin, _r(channel["r_set_ohm"]), "BAT"],
        )
    elif not channel["pwm"]:
        yield "current", [set_pin, _r(channel["r_set_ohm"]), "GND"]
    if chip.TOPOLOGY == "boost":
        yield "converter", [supply, Part("inductor", "2.2 µH"), "LX", _c(100), "BST"]
        yield "boost rail", ["VSYS", _c(22e3), "GND"]
    for step in channel["steps"]:
        yield "current step", [set_pin, _r(step["r_ohm"]), _n_fet(gpio(board, step["pin"])), "GND"]
        yield "step off in reset", [gpio(board, step["pin"]), _pull_down(board), "GND"]
    if "c_timer_nf" in chip.OPTIONS:
        yield (
            "timer",
            ["TM", *([_c(channel["c_timer_nf"])] if channel["c_timer_nf"] else []), "GND"],
        )
    if "ilim" in chip.OPTIONS and channel["ilim"] != "open":
        yield "input limit", ["ILIM", "GND" if channel["ilim"] == "low" else supply]
    if "r_x_ohm" in chip.OPTIONS:
        yield "feedback", ["BAT", *([_r(channel["r_x_ohm"])] if channel["r_x_ohm"] else []), "FB"]
    if "f_pin" in chip.OPTIONS:
        yield (
            "voltage strap",
            ["F", {"gnd": "GND", "bat": "BAT", "open": "MID-CELL"}[channel["f_pin"]]],
        )


def _control(board: Board, channel: Channel, chip: "Chip") -> Iterator[Branch]:
    supply, target = chip.PINS["input"], chip.PINS["control"]
    if channel["control_pin"] is None:
        if chip.STOP == "enable":
            yield "always enabled", [supply, target]
        return
    line = gpio(board, channel["control_pin"])
    stops = board["unsupervised"] == "off"
    pull_high = channel_config(board, channel)["stop_level"] == stops
    yield (
        f"{'off' if stops else 'on'} in reset",
        ["3V3", _PULL, line] if pull_high else [line, _pull_down(board), "GND"],
    )
    if channel["invert_control"] and chip.STOP == "raise":
        yield "inverter, on 3V3", [line, Part("inverter", "74LVC1G04"), "CTL"]
        line = "CTL"
    elif channel["invert_control"]:
        yield "inverter", [supply, _WEAK_PULL, "CTL", _n_fet(line), "GND"]
        line = "CTL"
    if channel["pwm"]:
        yield (
            "current, by PWM",
            [target, _r(channel["r_set_ohm"]), "FILTER", _r(channel["pwm"]["r_filter_ohm"]), line],
        )
        yield "PWM filter", ["FILTER", _c(channel["pwm"]["c_filter_nf"]), "GND"]
    elif chip.STOP == "raise":
        yield (
            "stop",
            [line, Part("diode", "BAS116"), target],
        )  # a Schottky's leakage would add to the current
    elif chip.STOP == "ground":
        yield "stop", [target, _n_fet(line), "GND"]
    elif chip.STOP == "high_side":
        yield "stop", [supply, Part("P-MOSFET", "BSS84", "GATE"), target]
        yield "level shift", [supply, _WEAK_PULL, "GATE", _n_fet(line), "GND"]
    else:
        yield "enable", [line, _r(1000), target]


def _chip_thermistor(channel: Channel, chip: "Chip") -> Iterator[Branch]:
    if not chip.NTC_WINDOW:
        return
    supply, pin, net = chip.PINS["input"], chip.PINS["ntc"], channel["chip_ntc"]
    _, _, placed, off_at = chip.NTC_WINDOW
    if net and placed == "series":
        yield (
            "chip's thermistor",
            [supply, _r(net["r1_ohm"]), pin, _r(net["r2_ohm"]), _ntc(net), "GND"],
        )
    elif net:
        yield "chip's thermistor", [supply, _r(net["r1_ohm"]), pin, _ntc(net), "GND"]
        yield "its R2", [pin, _r(net["r2_ohm"]), "GND"]
    elif channel["boost"]:
        yield "boost mode", [supply, pin]
    elif off_at:
        yield "chip's check off", [pin, _PULL, "GND"] if off_at == "GND" else [supply, _PULL, pin]
    else:
        yield "chip's check off", [supply, _PULL, pin, _PULL, "GND"]


def _status(board: Board, channel: Channel, chip: "Chip") -> Iterator[Branch]:
    for key, number in (("chrg", channel["chrg_pin"]), ("done", channel["done_pin"])):
        if number is not None:
            pin, line = chip.PINS[key], gpio(board, number)
            yield (
                f"{key} LED",
                [
                    chip.PINS["input"],
                    _r(2200),
                    Part("LED", "red" if key == "chrg" else "green"),
                    pin,
                ],
            )
            # The diode lets the chip pull the GPIO down, and keeps the LED's 5 V off it.
            pull = _WEAK_PULL if channel["status_capacitor"] else _PULL
            yield f"{key}, isolated", ["3V3", pull, line, _SCHOTTKY, pin]
            if channel["status_capacitor"]:
                yield "status filter", [line, _c(100e3), "GND"]


def _sensors(board: Board, channel: Channel, chip: "Chip") -> Iterator[Branch]:
    def net(sensor: AdcInput) -> str:
        return gpio(board, sensor["pin"]) if sensor["mux"] is None else f"MUX{sensor['mux']}"

    for key, divider, source in (
        ("vbat", channel["vbat"], "BAT"),
        ("vin", channel["vin"], chip.PINS["input"]),
    ):
        if divider:
            yield (
                key,
                [
                    source,
                    _r(divider["top_ohm"]),
                    net(divider),
                    _r(divider["bottom_ohm"]),
                    "GND",
                ],
            )
            yield f"{key} filter", [net(divider), _c(100), "GND"]
    if channel["ntc"]:
        yield (
            "cell temperature",
            [
                "3V3",
                _r(channel["ntc"]["pullup_ohm"]),
                net(channel["ntc"]),
                _ntc(channel["ntc"]),
                "GND",
            ],
        )
    if channel["ibat"] and channel["ibat"]["mv_per_a"]:
        yield (
            "shunt at BAT",
            [
                "SHUNT",
                Part("sense amplifier", f"{channel['ibat']['mv_per_a']:g} mV/A"),
                net(channel["ibat"]),
            ],
        )
    elif channel["ibat"]:
        # The pin's loop tolerates almost no capacitance, so the filter stands behind 100k.
        yield "ibat", [chip.PINS["set"], _WEAK_PULL, net(channel["ibat"]), _c(100), "GND"]


def pin_table(board: Board) -> list[dict[str, str]]:
    purposes = {
        "led_pin": "status LED", "alarm_pin": "alarm", "mux.pin": "74HC4067 common (its E and unused selects to GND)",
        "chrg_pin": "{chrg}, through a Schottky diode", "done_pin": "{done}, through a Schottky diode",
        "vbat.pin": "battery divider", "vin.pin": "input divider", "ntc.pin": "the cell's thermistor",
        "ibat.pin": "current sense", "control_pin": "{control}, through the control circuit",
    }  # fmt: skip
    rows = []
    for pin, key, kind in sorted(pin_uses(board)):
        name = ""
        pins: Mapping[str, str] = {}
        if key.startswith("channel"):
            channel = board["channel"][int(key[8])]
            name, pins, key = channel["name"], chip_facts(channel["chip"]).PINS, key[11:]
        other = f"74HC4067 S{key[-2]}" if key.startswith("mux") else "current step's transistor"
        rows.append(
            {
                "pin": gpio(board, pin),
                "kind": kind,
                "channel": name,
                "goes_to": purposes.get(key, other).format(**pins),
            }
        )
    for channel in board["channel"]:
        rows += [
            {
                "pin": f"MUX{sensor['mux']}",
                "kind": "mux",
                "channel": channel["name"],
                "goes_to": purposes[key + ".pin"],
            }
            for key, sensor in sensors(channel)
            if sensor["mux"] is not None
        ]
    return rows


def parts_list(board: Board) -> list[dict[str, Any]]:
    counts = Counter(
        {
            ("MCU board", MCUS[board["mcu"]].title): 1,
            ("multiplexer", "74HC4067"): int(bool(board["mux"])),
        }
    )
    everything = board_branches(board)
    for channel in board["channel"]:
        chip = chip_facts(channel["chip"])
        counts[
            "charger", chip.NAME + (f"-{channel['variant']}" if "variant" in chip.OPTIONS else "")
        ] += 1
        everything += branches(board, channel)
    counts.update(
        (item.kind, item.value)
        for _, items in everything
        for item in items
        if isinstance(item, Part)
    )
    return [
        {"count": count, "part": kind, "value": value}
        for (kind, value), count in sorted(counts.items(), key=lambda item: item[0][0].lower())
        if count
    ]
