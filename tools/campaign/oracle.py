"""Judges a run from the models' truth. docs/figures.md lists each allowance, with its reason."""

from collections import deque

from chargectl.sim.chips.one_pin import OnePinChip
from chargectl.sim.circuit import Circuit
from chargectl.sim.runner import Simulation

_WATCHDOG_S = 5.0
_ALARM_S = 20.0  # to say that something is wrong, where nothing can stop the charger
_HIGHEST_CELL_V = 4.43 / 0.97  # the uncalibrated threshold, through an ADC that reads 3% low
_HIGHEST_METERED_V = 4.32
_HIGHEST_LTO_V = 2.93 / 0.97  # likewise, for the fuller of two cells
_HOLDS_FROM_V, _HOLDING_A = 3.8, 1.0  # an SGM40567 that holds a full cell has no current limit
_MOST_CAPACITIES = 1.5
_TOLERANCE = 1.3  # of a current that is not measured: the loosest chip's, and half an hour's doubt
_UNSEEN_TIMES = 3  # the limit, while an unmeasured current may be a third and the cell still gains
_GAINING_S, _GAINING_PCT = 4500, 0.3
_BREAK_S = 300
_FLOAT_LATE_S = 900  # a reset loses up to 5 minutes of a timer, and the last rise takes a while


def is_metered(circuit: Circuit) -> bool:
    return bool(circuit.meter) and not circuit.faults & {"meter_open", "bus_stuck"}


def can_be_stopped(circuit: Circuit) -> bool:
    spec, faults = circuit.spec, circuit.faults
    by_line = spec["control_pin"] is not None and not faults & {"control_open", "pass_short"}
    return by_line or (spec["cutoff_pin"] is not None and "cutoff_short" not in faults)


def highest_cell_v(circuit: Circuit) -> float:
    if circuit.spec["vmid"]:
        return _HIGHEST_LTO_V
    return _HIGHEST_METERED_V if is_metered(circuit) else _HIGHEST_CELL_V


def fullest_cell_v(circuit: Circuit) -> float:
    if circuit.spec["vmid"]:
        return max(circuit.lower_cell_v(), circuit.vbat - circuit.lower_cell_v())
    return circuit.vbat / circuit.cell.series


def _flat_below_v(circuit: Circuit) -> float:
    """An MCP7383x leaves its precharge lower than the others, by design."""
    chip = circuit.chip
    return (
        min(2.75, chip.trickle_v - chip.trickle_hysteresis_v)
        if isinstance(chip, OnePinChip)
        else 2.75
    )


def hazards(circuit: Circuit, doubt_c: float) -> dict[str, float]:
    """What is unsafe about the current now flowing, each with its deadline in seconds."""
    amps, cell, spec, faults = circuit.chip.amps, circuit.cell, circuit.spec, circuit.faults
    if amps < 0.001 or not circuit.has_cell:
        return {}
    volts, c_rate = fullest_cell_v(circuit), amps / cell.rated_ah
    lithium_ion = spec["cell"]["chemistry"] == "li-ion"
    cold_c, hot_c = (0, 45) if lithium_ion else (-20, 50)
    can_lower = (
        lithium_ion and spec["r_set_ohm"] and not faults & {"set_resistor_low", "pass_short"}
    )
    sees_input = spec["vin"] and "vin_open" not in faults
    may_hold = circuit.chip.CONTROL == "iref" and volts > _HOLDS_FROM_V
    too_much = circuit.cell_a > (_HOLDING_A if may_hold else 0.75 * cell.rated_ah)
    found = {
        "hot": (cell.temp_c > hot_c + doubt_c, 2),
        "cold": (cell.temp_c < cold_c - doubt_c, 2),
        "cool": (cell.temp_c < 10 - doubt_c and c_rate > 0.51 and can_lower, 2),
        "over-voltage": (volts > highest_cell_v(circuit), 1),
        "over-current": (is_metered(circuit) and too_much, 1),
        "input": (circuit.vin > circuit.chip.HARMFUL_VIN_V and sees_input, 1),
        "flat": (1.6 < volts < _flat_below_v(circuit) and c_rate > 0.13 and can_lower, 1),
        "short": (
            "cell_short" in faults and (is_metered(circuit) or "pass_short" not in faults),
            3,
        ),
        "no thermistor": (faults & {"ntc_open", "ntc_short"}, 2),
        "no voltage": ("vbat_open" in faults, 3),
    }
    return {name: deadline for name, (present, deadline) in found.items() if present}


class Deadlines:
    """No current may flow outside the safe window for longer than its rule allows."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        plan = simulation.scenario
        self._doubt_c = 0.5 if simulation.mcu.part.port == "rp2" else 2
        self._doubt_c += abs(plan["adc_offset_mv"]) / 13  # the least slope of a thermistor, in mV/C
        glitches = (event.get("glitch") for event in plan["event"])
        self._glitch_s = max((glitch["ms"] / 1000 for glitch in glitches if glitch), default=0)
        self._since: dict[tuple[int, str], float] = {}
        self.breaches: set[str] = set()

    def look(self) -> None:
        simulation = self._simulation
        now, present = simulation.time_s, {}
        for index, circuit in enumerate(simulation.world.circuits):
            for name, deadline in hazards(circuit, self._doubt_c).items():
                present[index, name] = began = self._since.get((index, name), now)
                if self._glitch_s:  # it can hide the hazard, whose count then starts again
                    deadline = 2 * deadline + self._glitch_s
                if simulation.mcu.hung:
                    deadline += _WATCHDOG_S
                if not can_be_stopped(circuit):
                    deadline = _ALARM_S
                    if simulation.rows()[index]["health"] != "good" or name in ("cool", "flat"):
                        present[index, name] = began = now
                if now - began > deadline:
                    self.breaches.add(f"channel {index}: {name}")
        self._since = present


class Totals:
    """One charge may neither put in too much, nor hold the cell at the float for too long."""

    def __init__(self, circuit: Circuit, float_s: float) -> None:
        self._circuit = circuit
        self._most_float_s = float_s + _FLOAT_LATE_S
        self._levels: deque[float] = deque()
        self.put_in_ah = self.float_s = self._off_s = 0.0
        self.breaches: set[str] = set()

    def look(self, dt: float) -> None:
        circuit = self._circuit
        chip, cell, measured = (
            circuit.chip,
            circuit.cell,
            circuit.spec["ibat"] or is_metered(circuit),
        )
        self._levels.append(cell.soc_pct)
        if len(self._levels) * dt > _GAINING_S:
            self._levels.popleft()
        # A chip that holds a full cell below its float is not charging it.
        charging = chip.amps > 0 and chip.pattern[0] & 1 and chip.pattern[3] + chip.pattern[2]
        self._off_s = 0 if charging else self._off_s + dt
        if self._off_s > _BREAK_S and self.float_s:  # the charge has ended, at the float
            self.put_in_ah = self.float_s = 0
        if not charging:
            return
        if chip.mode == "cv":
            self.float_s += dt
        elif is_metered(circuit):
            self.put_in_ah = max(0, self.put_in_ah + circuit.cell_a * dt / 3600)
        elif measured or chip.mode not in ("input", "diode"):
            self.put_in_ah += max(0, chip.amps - circuit.spec["load_ma"] / 1000) * dt / 3600
        most_ah = _MOST_CAPACITIES * cell.rated_ah * (1.06 if measured else _TOLERANCE)
        if not measured and cell.soc_pct - self._levels[0] > _GAINING_PCT:
            most_ah *= _UNSEEN_TIMES
        elif not measured:  # the half hour that shows it to be stalled
            most_ah += chip.amps / 2
        if self.put_in_ah > most_ah:
            self.breaches.add("charge put in")
        # With its wire open it looks like a chip that holds a full cell. Its own timer ends the float.
        unseen = chip.CONTROL == "iref" and "chrg_open" in circuit.faults and not measured
        if self.float_s > self._most_float_s and not unseen:
            self.breaches.add("time at the float")
