"""The three kinds of run: a burst of faults, hours of a bad cell, and a healthy charge."""

import random
from dataclasses import dataclass

from chargectl import board as boards
from chargectl.sim import scenario
from chargectl.sim.circuit import FAULTS
from chargectl.sim.runner import Simulation

from . import benches
from .benches import Keys
from .oracle import Deadlines, Totals, fullest_cell_v, highest_cell_v

_STEP_S = 0.1
_BURST_S, _RUNAWAY_S = 130, 2400
_LONG_EVERY, _LONG_S, _LONG_STEP_S, _LONG_FLOAT_MIN = 25, 4 * 3600, 10, 30
_SOLAR_EVERY = 20
_MOST_EVENTS, _MOST_SOLAR_EVENTS = 12, 150
_LONGEST_CHARGE_S = 30 * 3600
_OVERCHARGING = ("regulator_runaway", "pass_short")
_COMMANDS = (
    "chg.enable(channel=0)", "chg.clear()", "chg.save()", "chg.limit(80, channel=0)",
    "chg.limit(100, channel=0)", "chg.current(60, channel=0)", "chg.current(200, channel=0)",
    "chg.current(9999, channel=0)", "chg.disable(channel=0)", "chg.status()", "chg.events()",
    "chg.calibrate('temp', 25, channel=0)", "chg.calibrate('vbat', 1500, channel=0)",
)  # fmt: skip
_MISHAPS: tuple[tuple[str, list[object]], ...] = (
    ("temp_c", [-15, -3, 4, 8, 25, 25, 48, 70]),
    ("vin_mv", [0, 3000, 4400, 5000, 5000, 7000, 9000]),
    ("load_ma", [0, 50, 300]),
    ("battery", [False, True, True]),
    ("reset", ["soft", "power", "hang"]),
    ("fault", [*FAULTS, "none", "none"]),
    ("fault", [*FAULTS]),
    ("command", list(_COMMANDS)),
)


def faulty(seed: int) -> list[str]:
    """Run one faulty scenario, and return each breach."""
    simulation, breaches = (hours if seed % _LONG_EVERY == _LONG_EVERY - 1 else burst)(seed)
    breaches |= {row["error"] for row in simulation.changes if row["error"]}
    return [
        f"faulty seed {seed}, {simulation.scenario['board']['name']}: {each}"
        for each in sorted(breaches)
    ]


def burst(seed: int) -> tuple[Simulation, set[str]]:
    """Faults, resets and commands within two minutes, against the deadlines."""
    rng = random.Random(seed)
    name = rng.choice(boards.shipped())
    board = benches.board(name, rng.choice(benches.variants(name)))
    channel = board["channel"][0]
    events = benches.glitches(rng, board, [5, 20])
    for _ in range(rng.randint(2, 9)):
        key, values = rng.choice(_MISHAPS)
        if key == "vin_mv" and not channel["r_set_ohm"]:
            continue  # it would put a bench supply in place of the panel
        events.append({"at_s": round(rng.uniform(0, 100), 1), key: rng.choice(values)})
        if events[-1].get("battery") and rng.random() < 0.5:  # another cell
            events[-1]["soc_pct"] = rng.choice([5, 50, 95])
    runaway = any(event.get("fault") in _OVERCHARGING for event in events)
    start = {
        "soc_pct": 100 if runaway else rng.choice([0, 5, 50, 90, 99]),
        "temp_c": rng.choice([25, 25, 5, 50, -5]),
        **benches.cell(rng, board),
        **(benches.supply(rng, board) if len(board["channel"]) == 1 else {}),
    }
    if channel["vmid"]:
        start["imbalance_pct"] = rng.uniform(-20, 20)
    simulation = Simulation(
        scenario.build(board, start=start, event=events, **benches.adc(rng, seed, board)),
        ticks_ms=rng.choice([0, (1 << 30) - rng.randrange(100_000)]),
    )
    deadlines, circuit = Deadlines(simulation), simulation.world.circuits[0]
    longer = runaway and len(board["channel"]) == 1
    while simulation.time_s < (_RUNAWAY_S if longer and circuit.chip.amps else _BURST_S):
        near_limit = (
            simulation.time_s < _BURST_S or fullest_cell_v(circuit) > highest_cell_v(circuit) - 0.03
        )
        simulation.run(_STEP_S if near_limit else 5 * _STEP_S)
        deadlines.look()
        if circuit.cell.soc_pct > 125:  # nothing could stop it, and that has long been reported
            break
    return simulation, deadlines.breaches


def hours(seed: int) -> tuple[Simulation, set[str]]:
    """A leak, a load that is not declared, or an open status wire, against the timers."""
    rng = random.Random(seed)
    name = rng.choice(benches.single_boards())
    variant = rng.choice([each for each in benches.variants(name) if each != "monitor only"])
    board = benches.board(
        name,
        variant,
        cell=benches.small_cell(name, variant),
        load_ma=0,
        limits={"cv_min": _LONG_FLOAT_MIN},
    )
    events = benches.glitches(rng, board, [7, 300, 1800])
    events += [
        {"at_s": 0, "fault": fault}
        for fault in ("cell_leak", "chrg_open", "meter_open")
        if rng.random() < 0.3
    ]
    events += [{"at_s": rng.uniform(0, _LONG_S), "reset": "power"} for _ in range(rng.randrange(3))]
    start = {
        "soc_pct": rng.uniform(20, 90),
        "temp_c": 15,
        "load_ma": benches.ceiling(board) * rng.uniform(0.15, 1),
        **benches.cell(rng, board),
        **benches.supply(rng, board),
    }
    simulation = Simulation(
        scenario.build(board, start=start, event=events, **benches.adc(rng, seed, board))
    )
    circuit = simulation.world.circuits[0]
    totals = Totals(circuit, 60 * _LONG_FLOAT_MIN)
    while (
        simulation.time_s < _LONG_S
        and not simulation.rows()[0]["latched"]
        and circuit.cell.soc_pct > 0
    ):
        simulation.run(_LONG_STEP_S)
        totals.look(_LONG_STEP_S)
    return simulation, totals.breaches


@dataclass(frozen=True)
class Outcome:
    problems: list[str]
    events: int | None = None
    count_error_pct: float | None = None  # of a charge with no current sensor
    soc_error: float | None = None  # in points, once it has finished
    metered: bool = False  # then the two above are of a charge with a meter


def healthy(seed: int) -> list[str]:
    """Run one sound charge, and return each false alarm."""
    return charge(seed).problems


def sound_bench(seed: int) -> Simulation:
    rng = random.Random(seed)
    solar = seed % _SOLAR_EVERY == 0
    name = rng.choice(benches.single_boards())
    variant = rng.choice(
        [each for each in benches.variants(name) if not (solar and each in ("no vin", "two cells"))]
    )
    ceiling_ma = benches.ceiling(benches.board(name, variant))
    # A small load goes unnoticed. A larger one is declared, and needs a line to end the float.
    load_share = rng.choice(
        [0, 0, 0, rng.uniform(0, 0.04), rng.uniform(0, 0.3) * (variant != "monitor only")]
    )
    declared_ma = round(ceiling_ma * load_share) if load_share > 0.04 else 0
    board = benches.board(
        name, variant, cell=benches.small_cell(name, variant), load_ma=declared_ma
    )
    start: Keys = {
        "soc_pct": rng.choice([0, rng.uniform(0, 70), rng.uniform(40, 70)]),
        "temp_c": rng.uniform(14, 28),
        "load_ma": 0 if solar else ceiling_ma * load_share,
        **benches.cell(rng, board),
        **benches.supply(rng, board),
    }
    if load_share:  # one that is larger than the trickle, or the input, flattens the cell for real
        start.update(soc_pct=max(20, start["soc_pct"]))
    if declared_ma and variant not in ("saturated", "two cells"):
        start.update(vin_mv=max(5000, start["vin_mv"]), supply_mohm=min(start["supply_mohm"], 150))
        start["vin_mv"] = min(start["vin_mv"], 5500)
    events = benches.glitches(rng, board, [5, 60, 1800])
    events += [
        {"at_s": rng.uniform(0, 4000), "reset": rng.choice(["soft", "power"])}
        for _ in range(rng.randrange(3))
    ]
    plan = scenario.build(board, start=start, event=events, **benches.adc(rng, seed, board))
    if solar:
        plan["solar"] = {
            "panel": {
                "voc_mv": 5400,
                "isc_ma": ceiling_ma * rng.choice([0.5, 1 if variant == "saturated" else 2]),
            },
            "irradiance": "",
            "air_temp": False,
            "start_s": 0,
            "rows": benches.solar_day(rng),
        }
    return Simulation(plan)


def charge(seed: int) -> Outcome:
    simulation = sound_bench(seed)
    plan, circuit = simulation.scenario, simulation.world.circuits[0]
    solar = plan["solar"]
    while simulation.time_s < (solar["rows"][-1][0] if solar else _LONGEST_CHARGE_S):
        simulation.run(30)
        row = simulation.rows()[0]
        if row["status"] == "full" or row["latched"]:
            break
    wrong = {f"latched {row['reason']}" for row in simulation.changes if row["latched"]}
    # The chip's own timer is right to run out on a weak input, and is tried again. A glitch may pause.
    glitchy = any(event["glitch"] for event in plan["event"])
    wrong |= (
        set()
        if glitchy
        else {
            row["reason"]
            for row in simulation.changes
            if row["health"] != "good" and row["reason"] != "chip_timer"
        }
    )
    events = len(simulation.changes)
    if events > (_MOST_SOLAR_EVENTS if solar else _MOST_EVENTS):
        wrong.add(f"{events} events")
    if not solar and row["status"] != "full":
        wrong.add("never full")
    problems = [f"healthy seed {seed}, {plan['board']['name']}: {each}" for each in sorted(wrong)]
    if circuit.meter and not solar and row["status"] == "full":
        if any(event["reset"] for event in plan["event"]):  # which loses minutes of the count
            return Outcome(problems, events, None, row["soc_pct"] - row["true_soc_pct"], True)
        count_error = 100 * (row["charged_mah"] / (1000 * circuit.stored_ah) - 1)
        return Outcome(problems, events, count_error, row["soc_pct"] - row["true_soc_pct"], True)
    if solar or circuit.spec["ibat"] or row["status"] != "full":
        return Outcome(problems, None if solar else events)
    count_error = 100 * (row["total_mah"] / (1000 * circuit.charged_ah) - 1)
    return Outcome(problems, events, count_error, row["soc_pct"] - row["true_soc_pct"])
