"""One channel's circuit: the power path, the chip, and what stops it."""

from collections.abc import Iterator

from ..board import Board, Channel
from ..board.charger import balances, is_saturated, needs_balancer, stop_level
from . import design, mcu_circuit, sensing_circuit
from . import parts as p
from .channel_nets import ChannelNets
from .circuit import (
    GND,
    PULL,
    RAIL,
    WEAK_PULL,
    Across,
    Branch,
    Charger,
    Section,
    Station,
    Switch,
    Through,
    gpio,
    pull_down,
)  # fmt: skip
from .parts import Ic, Pin, PinType, capacitor, resistor

_BULK_F = 100e-6  # its resistance damps the ringing of a cable that is plugged in live
_DECOUPLING_F = {"linear": (10e-6, 10e-6), "buck": (47e-6, 22e-6), "boost": (22e-6, 22e-6)}
_GATE_CLAMP_FROM_V = 10.8  # a tenth under the cut-off's gate rating
_BOOST_UH, _BOOST_KHZ, _BOOST_LOWEST_V = 2.2, 650, 4.0
_INDUCTOR_MARGIN = 1.2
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


class _Channel(ChannelNets):
    def section(self) -> Section:
        channel, others = self.channel, range(1, self.channel["parallel"])
        branches = [*self._chip_parts(), *self._control(), *self._chip_thermistor()]
        branches += sensing_circuit.branches(self)
        ics = [*map(self._chip, others), *self._inverter()]
        path = [*self._to_the_chip(), *sensing_circuit.current_sensors(self), *self._to_the_cell()]
        return Section(f"channel {channel['name']}", channel, path, ics, branches, self._load())

    def _across(self, title: str, net: str, part: p.Part) -> Across:
        return Across((title, [net, part, self.ground]))

    def _to_the_chip(self) -> Iterator[Station]:
        channel, topology, across = self.channel, self.chip.TOPOLOGY, self._across
        if self.built_in:
            yield Charger(mcu_circuit.ready_made_board(self), "", "BAT+", ("GND",))
            return
        yield across("input", self.supply, p.connector("panel" if channel["panel"] else "input"))
        yield across("hot plug", self.supply, p.electrolytic(_BULK_F, self.input_v))
        if (pin := channel["cutoff_pin"]) is not None:
            yield self._switch("cut-off", self.supply, "CUT", self.vin, pin, self.input_v)
        if channel["module"]:
            yield self._module()
            return
        input_f, output_f = _DECOUPLING_F[topology]
        yield across("input", self.vin, capacitor(input_f, self.input_v))
        if topology == "boost":
            yield Through(("converter", [self.vin, self._boost_inductor(), self.net("LX")]))
        enters = "LX" if topology == "boost" else self.chip.PINS["input"]
        yield Charger(self._chip(0), enters, "LX" if topology == "buck" else self._bat_pin())
        if topology == "buck":
            sense, ohm = self.pin_net("set"), channel["r_set_ohm"]
            yield Through(("converter", [self.net("LX"), self._buck_inductor(), sense]))
            yield Through(("current", [sense, resistor(ohm, ohm * self.amps**2), self.out]))
        yield across("output", self.out, capacitor(output_f, self.float_v))

    def _to_the_cell(self) -> Iterator[Station]:
        if self.channel["boost"]:
            yield self._across("boost mode", self.cell, p.electrolytic(_BULK_F, self.float_v))
            yield self._across("output", self.cell, p.connector("output"))
        elif self.built_in:  # with the board's own socket or pads
            yield Across(("cell", [self.cell, *self._cells(), self.minus]))
        else:
            amps = max(self.most_amps, self.channel["load_ma"] / 1000)
            yield Across(("cell", [self.cell, p.keyed_plug(amps), self.minus]))
            yield Through(("fuse", [self.cell, p.fuse(amps), self.net("PLUS")]))
            yield Across(("cell", [self.net("PLUS"), *self._cells(), self.minus]))
        if not (self.built_in or self.has_switch):
            yield Through(("star point", [self.ground, p.STAR, GND]))

    def _bat_pin(self) -> str:
        return next(name for name in self.chip.PINOUT.values() if name.endswith("BAT"))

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

    def _cells(self) -> list[p.Part | str]:
        cell = self.channel["cell"]
        if not (self.channel["vmid"] or balances(self.channel)):
            value = f"{cell['series']}S {cell['chemistry']}"
            return [p.cell(value, self.float_v, cell["capacity_mah"], needs_balancer(self.channel))]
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
        if chip.EXPOSED_PAD:
            pins += (Pin(str(len(pins) + 1), "EP", self.ground, "power_in"),)
        value = chip.NAME + chip.ORDER_CODES.get(channel["variant"], "")
        note = f"{chip.PACKAGE}; its VSYS is not the Pico's" if "VSYS" in nets else ""
        return Ic("charger", value, chip.PACKAGE, f"{chip.VIN_MAX_MV / 1000:g} V in", pins, note)

    def _straps(self) -> dict[str, str | None]:
        """The pins that are tied straight to a net, or left open."""
        channel, chip = self.channel, self.chip
        open_f = self.net("MID") if balances(self.channel) else None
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

    def _module(self) -> Charger:
        chip, (plus_in, minus_in, plus, minus) = self.chip, self.chip.MODULE_PADS
        pins = [
            Pin(plus_in, plus_in, self.vin, "power_in"),
            Pin(minus_in, minus_in, self.ground, "power_in"),
            Pin(plus, plus, self.out),
            Pin(minus, minus, self.minus),
        ]
        if self.has_switch:  # OUT- is joined to IN- on the module, so it is the star point
            pins += [Pin("OUT+", "OUT+", None), Pin("OUT-", "OUT-", GND)]
        if self.channel["chrg_pin"] is not None:  # these have no pads, only the chip's own legs
            legs = {name: number for number, name in chip.PINOUT.items()}
            pins += [
                Pin(legs[chip.PINS[role]], chip.PINS[role], self.pin_net(role), "open_collector")
                for role in ("chrg", "done")
            ]
        rating = f"5 V in, {self.ceiling_ma} mA" + ", with protection" * self.has_switch
        note = "the cell's - goes to B- alone" * self.has_switch
        ic = Ic("charger module", f"{chip.NAME} module", "stock module", rating, tuple(pins), note)
        return Charger(ic, plus_in, plus, (minus_in, minus))

    def _switch(
        self, title: str, source: str, gate: str, drain: str, pin: int, volts: float
    ) -> Switch:
        line, gate = gpio(self.board, pin), self.net(gate)
        clamped = volts > _GATE_CLAMP_FROM_V
        series = [resistor(10_000, volts**2 / 10_000)] if clamped else []
        return Switch(
            (title, [source, p.p_fet(gate, power=True), drain]),
            (f"{title}'s gate", [source, resistor(47_000), gate, *series, p.n_fet(line), GND]),
            ("gate clamp", [source, p.GATE_CLAMP, gate]) if clamped else None,
            ("off in reset", [line, pull_down(self.board), GND]),
        )

    def _load(self) -> tuple[Switch, Branch] | None:
        if (pin := self.channel["load_pin"]) is None:
            return None
        switch = self._switch("load", self.bat, "SHED", self.net("LOAD"), pin, self.float_v)
        return switch, ("load", [self.net("LOAD"), p.connector("load"), self.ground])

    def _chip_parts(self) -> Iterator[Branch]:
        channel, chip = self.channel, self.chip
        if self.by_wires:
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
            else:
                yield "decoupling", [RAIL, capacitor(sensing_circuit.FILTER_F, 3.3), GND]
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
        if not self.chip.NTC_WINDOW or self.channel["boost"] or self.by_wires:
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
