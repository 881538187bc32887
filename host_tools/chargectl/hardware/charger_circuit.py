"""One channel's circuit: the power path, what stops the chip, its status pins, and the readings."""

import math
from collections.abc import Iterator

from ..board import Board, Channel
from ..board.charger import charger, is_saturated, stop_level
from ..board.figures import channel_config
from ..board.meters import METERS
from . import design
from . import parts as p
from .circuit import (
    GND,
    PULL,
    RAIL,
    WEAK_PULL,
    Across,
    Branch,
    Charger,
    Section,
    Through,
    adc_net,
    channel_net,
    gpio,
    pull_down,
)  # fmt: skip
from .parts import Ic, Pin, PinType, capacitor, resistor

_BULK_F = 100e-6  # its resistance damps the ringing of a cable that is plugged in live
_FILTER_F = 100e-9
_STATUS_F = 330e-6  # against the pull-ups, this rises under 0.5 V between two pulses
_DECOUPLING_F = {"linear": (10e-6, 10e-6), "buck": (47e-6, 22e-6), "boost": (22e-6, 22e-6)}
_GATE_CLAMP_FROM_V = 10.8  # a tenth under the cut-off's gate rating
_BOOST_UH, _BOOST_KHZ, _BOOST_LOWEST_V = 2.2, 650, 4.0
_INDUCTOR_MARGIN = 1.2
_AMPLIFIER_GAIN = 50
# Nets that are not named after their pin. The Pico has a VSYS of its own.
_RENAMED = {
    "VCC": "VIN",
    "VDD": "VIN",
    "VBAT": "BAT",
    "VSYS": "VBOOST",
    **dict.fromkeys(p.RETURNS, "PGND"),
}


def section(board: Board, channel: Channel) -> Section:
    return _Channel(board, channel).section()


class _Channel:
    def __init__(self, board: Board, channel: Channel) -> None:
        self.board, self.channel, self.chip = board, channel, charger(channel)
        config = channel_config(board, channel)
        self.ceiling_ma = config["ceiling_ma"]
        self.amps = config["ceiling_ma"] * self.chip.CURRENT_MAX_PCT / 100_000
        self.most_amps = config["limits"]["over_current_ma"] / 1000
        self.input_v = config["limits"]["vin_max_mv"] / 1000
        self.float_v = config["float_mv"] / 1000
        self.vin, self.bat, self.ground = self.net("VIN"), self.net("BAT"), self.net("PGND")
        self.supply = self.vin if channel["cutoff_pin"] is None else self.net("IN")
        self.cell = self.net("CELL") if channel["meter"] else self.bat
        self.amplified = bool(channel["ibat"] and channel["ibat"]["mv_per_a"])
        self.out = self.net("OUT") if self.amplified else self.bat  # the chip's own BAT pin

    def net(self, name: str) -> str:
        return channel_net(self.board, self.channel, name)

    def pin_net(self, role: str, copy: int = 0) -> str:
        """`copy` counts the chips in parallel."""
        return self.net(self.chip.PINS[role]) + (f"_{copy + 1}" if copy else "")

    def section(self) -> Section:
        channel, others = self.channel, range(1, self.channel["parallel"])
        branches = [
            *self._cutoff(), *self._load(), *self._chip_parts(), *self._control(),
            *self._chip_thermistor(), *self._status(), *self._sensors(),
        ]  # fmt: skip
        ics = [*map(self._chip, others), *self._inverter(), *self._meter(), *self._amplifier()]
        return Section(f"channel {channel['name']}", channel, list(self._path()), ics, branches)

    def _path(self) -> Iterator[Across | Through | Charger]:
        channel, topology = self.channel, self.chip.TOPOLOGY
        input_f, output_f = _DECOUPLING_F[topology]

        def across(title: str, net: str, *items: p.Part | str) -> Across:
            return Across((title, [net, *items, self.ground]))

        yield across("input", self.supply, p.connector("panel" if channel["panel"] else "input"))
        yield across("hot plug", self.supply, p.electrolytic(_BULK_F, self.input_v))
        if channel["cutoff_pin"] is not None:
            yield Through(
                ("cut-off", [self.supply, p.p_fet(self.net("CUT"), power=True), self.vin])
            )
        if not channel["module"]:
            yield across("input", self.vin, capacitor(input_f, self.input_v))
        if topology == "boost":
            yield Through(("converter", [self.vin, self._boost_inductor(), self.net("LX")]))
        enters = (
            "IN+" if channel["module"] else "LX" if topology == "boost" else self.chip.PINS["input"]
        )
        leaves = "OUT+" if channel["module"] else "LX" if topology == "buck" else self._bat_pin()
        yield Charger(self._module() if channel["module"] else self._chip(0), enters, leaves)
        if topology == "buck":
            sense, ohm = self.pin_net("set"), channel["r_set_ohm"]
            yield Through(("converter", [self.net("LX"), self._buck_inductor(), sense]))
            yield Through(("current", [sense, resistor(ohm, ohm * self.amps**2), self.out]))
        if not channel["module"]:
            yield across("output", self.out, capacitor(output_f, self.float_v))
        if (ibat := channel["ibat"]) and ibat["mv_per_a"]:
            shunt = self._shunt(ibat["mv_per_a"] / 1000 / _AMPLIFIER_GAIN)
            yield Through(("current sense", [self.out, shunt, self.bat]))
        if meter := channel["meter"]:
            yield Through(("meter's shunt", [self.bat, self._shunt(meter["shunt_ohm"]), self.cell]))
        if channel["boost"]:
            yield across("boost mode", self.cell, p.electrolytic(_BULK_F, self.float_v))
        yield across("output", self.cell, p.connector("output" if channel["boost"] else "cell"))
        if not channel["boost"]:
            yield across("cell", self.cell, *self._cells())
        yield Through(("star point", [self.ground, p.STAR, GND]))

    def _bat_pin(self) -> str:
        return next(name for name in self.chip.PINOUT.values() if name.endswith("BAT"))

    def _shunt(self, ohm: float) -> p.Part:
        return resistor(ohm, ohm * self.most_amps**2, "shunt")

    def _buck_inductor(self) -> p.Part:
        chosen = design.inductor(
            self.chip, min(self.ceiling_ma, self.chip.CURRENT_RANGE_MA[1]), *design.USUAL_MV, None
        )
        return p.inductor(chosen["standard_uh"], _INDUCTOR_MARGIN * chosen["peak_ma"] / 1000)

    def _boost_inductor(self) -> p.Part:
        mean_a = self.amps * self.float_v / _BOOST_LOWEST_V * 100 / self.chip.EFFICIENCY_PCT
        ripple_a = (
            _BOOST_LOWEST_V * (1 - _BOOST_LOWEST_V / self.float_v) / (_BOOST_UH * _BOOST_KHZ / 1000)
        )
        return p.inductor(_BOOST_UH, _INDUCTOR_MARGIN * (mean_a + ripple_a / 2))

    def _has_midpoint(self) -> bool:
        return bool(self.channel["vmid"]) or self._balances()

    def _balances(self) -> bool:
        """It does so for two cells, but not of NiMH, whose voltage says too little."""
        cell = self.channel["cell"]
        return (
            self.channel["f_pin"] == "open" and cell["series"] == 2 and cell["chemistry"] != "nimh"
        )

    def _cells(self) -> list[p.Part | str]:
        cell = self.channel["cell"]
        if not self._has_midpoint():
            return [
                p.cell(f"{cell['series']}S {cell['chemistry']}", self.float_v, cell["capacity_mah"])
            ]
        half = p.cell(f"1S {cell['chemistry']}", self.float_v / 2, cell["capacity_mah"])
        return [half, self.net("MID"), half]

    def _chip(self, copy: int) -> Ic:
        channel, chip = self.channel, self.chip
        status = {chip.PINS.get("chrg"), chip.PINS.get("done")}
        nets: dict[str, str | None] = {
            name: self.net(_RENAMED.get(name, name)) for name in chip.PINOUT.values()
        }
        nets[self._bat_pin()] = self.out
        nets.update({name: net for name, net in self._straps().items() if name in nets})
        if copy:  # the first chip gives the status, and balances
            nets[chip.PINS["chrg"]] = None
            nets["F"] = None if channel["f_pin"] == "open" else nets["F"]
            if nets[chip.PINS["set"]] != self.ground:
                nets[chip.PINS["set"]] = self.pin_net("set", copy)

        def type_of(name: str) -> PinType:
            if name in status:
                return "open_collector"
            if name in p.RETURNS or name == chip.PINS["input"]:
                return "power_in"
            return "input" if name in ("CE", "EN") else "passive"

        pins = tuple(
            Pin(number, name, nets[name], type_of(name)) for number, name in chip.PINOUT.items()
        )
        value = chip.NAME + (f"-{channel['variant']}" if "variant" in chip.OPTIONS else "")
        return Ic("charger", value, chip.PACKAGE, f"{chip.VIN_MAX_MV / 1000:g} V in", pins)

    def _straps(self) -> dict[str, str | None]:
        """The pins that are tied straight to a net, or left open."""
        channel, chip = self.channel, self.chip
        open_f = self.net("MID") if self._balances() else None
        straps: dict[str, str | None] = {
            "F": {"gnd": self.ground, "bat": self.out, "open": open_f}[channel["f_pin"]],
            "ILIM": {"low": self.ground, "open": None, "high": self.vin}[channel["ilim"]],
        }
        if not channel["c_timer_nf"]:
            straps["TM"] = self.ground
        if not channel["r_x_ohm"]:
            straps["FB"] = self.out
        if channel["boost"]:
            straps[chip.PINS["ntc"]] = self.vin
        if channel["control_pin"] is None and chip.STOP in ("enable", "lower"):
            straps[chip.PINS["control"]] = self.vin
        if channel["control_pin"] is None and is_saturated(channel):
            straps[chip.PINS["set"]] = self.ground
        return straps

    def _module(self) -> Ic:
        """Its status pins have no pads: the wires go to the chip's own legs."""
        legs = {name: number for number, name in self.chip.PINOUT.items()}
        chrg, done = self.chip.PINS["chrg"], self.chip.PINS["done"]
        pins = (
            Pin("IN+", "IN+", self.vin, "power_in"),
            Pin("IN-", "IN-", self.ground, "power_in"),
            Pin("OUT+", "OUT+", self.out),
            Pin(legs[chrg], chrg, self.pin_net("chrg"), "open_collector"),
            Pin(legs[done], done, self.pin_net("done"), "open_collector"),
        )
        return Ic("charger module", f"{self.chip.NAME} module", "stock module", "5 V in, 1 A", pins)

    def _high_side_drive(
        self, title: str, source: str, gate: str, pin: int, volts: float
    ) -> Iterator[Branch]:
        line = gpio(self.board, pin)
        clamped = volts > _GATE_CLAMP_FROM_V
        series = [resistor(10_000, volts**2 / 10_000)] if clamped else []
        yield title, [source, resistor(47_000), gate, *series, p.n_fet(line), GND]
        if clamped:
            yield "gate clamp", [source, p.GATE_CLAMP, gate]
        yield "off in reset", [line, pull_down(self.board), GND]

    def _cutoff(self) -> Iterator[Branch]:
        if (pin := self.channel["cutoff_pin"]) is not None:
            yield from self._high_side_drive(
                "cut-off's gate", self.supply, self.net("CUT"), pin, self.input_v
            )

    def _load(self) -> Iterator[Branch]:
        if (pin := self.channel["load_pin"]) is not None:
            gate = self.net("SHED")
            switch = p.p_fet(gate, power=True)
            yield "load", [self.bat, switch, self.net("LOAD"), p.connector("load"), self.ground]
            yield from self._high_side_drive("load's gate", self.bat, gate, pin, self.float_v)

    def _chip_parts(self) -> Iterator[Branch]:
        channel, chip = self.channel, self.chip
        if channel["module"]:
            return
        switched = chip.STOP == "open_set" and channel["control_pin"] is not None
        if chip.TOPOLOGY != "buck" and not (channel["pwm"] or switched or is_saturated(channel)):
            for copy in range(channel["parallel"]):
                yield (
                    "current",
                    [self.pin_net("set", copy), resistor(channel["r_set_ohm"]), self.ground],
                )
        for _ in range(1, channel["parallel"]):
            yield "input", [self.vin, capacitor(1e-6, self.input_v), self.ground]
            yield "output", [self.out, capacitor(1e-6, self.float_v), self.ground]
        if chip.TOPOLOGY == "boost":
            yield "bootstrap", [self.net("BST"), capacitor(100e-9, self.float_v), self.net("LX")]
            yield "boost rail", [self.net("VBOOST"), capacitor(22e-6, self.float_v), self.ground]
        for step in channel["steps"]:
            line = gpio(self.board, step["pin"])
            yield (
                "current step",
                [self.pin_net("set"), resistor(step["r_ohm"]), p.n_fet(line), self.ground],
            )
            yield "off in reset", [line, pull_down(self.board), GND]
        if channel["c_timer_nf"]:
            yield "timer", [self.net("TM"), capacitor(channel["c_timer_nf"] * 1e-9, 7), self.ground]
        if channel["r_x_ohm"]:
            yield "feedback", [self.out, resistor(channel["r_x_ohm"]), self.net("FB")]

    def _inverter(self) -> Iterator[Ic]:
        pin = self.channel["control_pin"]
        if pin is not None and self.channel["invert_control"] and self.chip.STOP == "raise":
            pins = (
                Pin("1", "NC", None),
                Pin("2", "A", gpio(self.board, pin), "input"),
                Pin("3", "GND", GND, "power_in"),
                Pin("4", "Y", self.net("CTL"), "output"),
                Pin("5", "VCC", RAIL, "power_in"),
            )
            yield Ic("inverter", "74LVC1G04", "SOT-23-5", "5.5 V", pins)

    def _control(self) -> Iterator[Branch]:
        channel = self.channel
        if channel["control_pin"] is None:
            return
        line, stops = gpio(self.board, channel["control_pin"]), self.board["unsupervised"] == "off"
        pull: list[p.Part | str] = [line, pull_down(self.board), GND]
        yield (
            f"{'off' if stops else 'on'} in reset",
            [RAIL, PULL, line] if stop_level(channel) == stops else pull,
        )
        if channel["invert_control"]:
            if self.chip.STOP != "raise":  # from the input, so that it works with 3V3 dead
                yield "inverter", [self.vin, WEAK_PULL, self.net("CTL"), p.n_fet(line), GND]
            line = self.net("CTL")
        for copy in range(channel["parallel"]):
            yield from self._stop(line, self.pin_net("control", copy))

    def _stop(self, line: str, target: str) -> Iterator[Branch]:
        channel, stop, pwm = self.channel, self.chip.STOP, self.channel["pwm"]
        if pwm:
            node = target + "_F"
            yield (
                "current, by PWM",
                [target, resistor(channel["r_set_ohm"]), node, resistor(pwm["r_filter_ohm"]), line],
            )
            yield "PWM filter", [node, capacitor(pwm["c_filter_nf"] * 1e-9, 3.3), self.ground]
        elif stop == "enable":
            yield "enable", [line, resistor(1000), target]
        elif is_saturated(channel):  # this sets three times the current that the chip can pass
            yield "stop", [line, PULL, target]
        elif stop == "raise":  # a Schottky's leakage would add to the current
            yield "stop", [line, p.LOW_LEAKAGE_DIODE, target]
        elif stop == "ground":
            yield "stop", [target, p.n_fet(line), self.ground]
        elif stop == "lower":
            yield "stop", [self.vin, PULL, target, resistor(3300), p.n_fet(line), self.ground]
        elif stop == "open_set":
            yield (
                "current, and stop",
                [target, resistor(channel["r_set_ohm"]), p.n_fet(line), self.ground],
            )
        else:
            yield "stop", [self.vin, p.p_fet(self.net("LIFT")), target]
            yield "level shift", [self.vin, WEAK_PULL, self.net("LIFT"), p.n_fet(line), GND]

    def _chip_thermistor(self) -> Iterator[Branch]:
        if not self.chip.NTC_WINDOW or self.channel["boost"] or self.channel["module"]:
            return
        pin, net = self.pin_net("ntc"), self.channel["chip_ntc"]
        _, _, placed, off_at = self.chip.NTC_WINDOW
        if net:
            r1, r2, ntc = resistor(net["r1_ohm"]), resistor(net["r2_ohm"]), p.thermistor(net)
            yield (
                "chip's thermistor",
                [self.vin, r1, pin, *([r2] if placed == "series" else []), ntc, self.ground],
            )
            if placed != "series":
                yield "across it", [pin, r2, self.ground]
        elif off_at:
            yield (
                "chip's check off",
                [pin, PULL, self.ground] if off_at == "GND" else [self.vin, PULL, pin],
            )
        else:
            yield "chip's check off", [self.vin, PULL, pin, PULL, self.ground]

    def _status(self) -> Iterator[Branch]:
        channel = self.channel
        for key, number, colour in (
            ("chrg", channel["chrg_pin"], "red"),
            ("done", channel["done_pin"], "green"),
        ):
            if number is None:
                continue
            pin, line = self.pin_net(key), gpio(self.board, number)
            # From the input, its current would grow with that, and may be all that the pin can sink.
            if not channel["module"]:
                yield f"{key} LED", [RAIL, resistor(2200), p.led(colour), pin]
            # The diode lets the chip pull the GPIO down, and keeps any 5 V on the pin off it.
            yield (
                f"{key}, isolated",
                [RAIL, WEAK_PULL if channel["status_capacitor"] else PULL, line, p.SCHOTTKY, pin],
            )
            if channel["status_capacitor"]:
                yield "status filter", [line, p.electrolytic(_STATUS_F, 3.3), GND]

    def _sensors(self) -> Iterator[Branch]:
        channel = self.channel
        for key, divider, source in (
            ("vbat", channel["vbat"], self.bat),
            ("vin", channel["vin"], self.supply),
            ("vmid", channel["vmid"], self.net("MID")),
        ):
            if divider:
                net = adc_net(self.board, divider)
                yield (
                    key,
                    [
                        source,
                        resistor(divider["top_ohm"]),
                        net,
                        resistor(divider["bottom_ohm"]),
                        GND,
                    ],
                )
                yield f"{key} filter", [net, capacitor(_FILTER_F, 3.3), GND]
        if ntc := channel["ntc"]:
            net = adc_net(self.board, ntc)
            yield (
                "cell temperature",
                [RAIL, resistor(ntc["pullup_ohm"]), net, p.thermistor(ntc), GND],
            )
        ibat = channel["ibat"]
        if ibat and not self.amplified:
            # The pin tolerates almost no capacitance; behind more than 10k, leakage would show.
            yield (
                "ibat",
                [
                    self.pin_net("set"),
                    PULL,
                    adc_net(self.board, ibat),
                    capacitor(_FILTER_F, 3.3),
                    GND,
                ],
            )
        elif ibat and ibat["zero_mv"]:
            bottom = 100 * math.ceil(ibat["zero_mv"] / 330)
            top = design.standard(bottom * (3300 / ibat["zero_mv"] - 1), design.RESISTORS, up=True)
            yield "amplifier's zero", [RAIL, resistor(top), self.net("REF"), resistor(bottom), GND]
        for _ in (*self._meter(), *self._amplifier(), *self._inverter()):
            yield "decoupling", [RAIL, capacitor(_FILTER_F, 3.3), GND]

    def _amplifier(self) -> Iterator[Ic]:
        if (ibat := self.channel["ibat"]) and self.amplified:
            pins = (
                Pin("1", "OUT", adc_net(self.board, ibat), "output"),
                Pin("2", "GND", GND, "power_in"),
                Pin("3", "IN+", self.out, "input"),
                Pin("4", "IN-", self.bat, "input"),
                Pin("5", "REF", self.net("REF") if ibat["zero_mv"] else GND, "input"),
                Pin("6", "VS", RAIL, "power_in"),
            )
            yield Ic(
                "sense amplifier", "INA181A2", "SOT-23-6", f"26 V, gain {_AMPLIFIER_GAIN}", pins
            )

    def _meter(self) -> Iterator[Ic]:
        meter, bus = self.channel["meter"], self.board["i2c"]
        if not (meter and bus):
            return
        chip, sda, scl = (
            METERS[meter["chip"]],
            gpio(self.board, bus["sda_pin"]),
            gpio(self.board, bus["scl_pin"]),
        )
        straps = (GND, RAIL, sda, scl)  # each address pin is tied to one of these
        joined: dict[str, tuple[str | None, PinType]] = {
            "A0": (straps[meter["address"] & 3], "input"),
            "A1": (straps[meter["address"] >> 2 & 3], "input"),
            "ALERT": (None, "open_collector"),
            "SDA": (sda, "bidirectional"),
            "SCL": (scl, "input"),
            "VS": (RAIL, "power_in"),
            "GND": (GND, "power_in"),
            "VBUS": (self.cell, "input"),
            "IN+": (self.bat, "input"),
            "IN-": (self.cell, "input"),
        }
        pins = tuple(
            Pin(str(number), name, *joined[name]) for number, name in enumerate(chip.pinout, 1)
        )
        yield Ic("meter", chip.title, chip.package, f"26 V, address {meter['address']:#x}", pins)
