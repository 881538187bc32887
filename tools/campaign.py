"""The fault campaign: seeded random scenarios, judged on the models' truth alone.

python tools/campaign.py [FAULTY [HEALTHY]]
"""

import math
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

from chargectl import board as boards
from chargectl.sim import scenario
from chargectl.sim.circuit import FAULTS, Circuit
from chargectl.sim.runner import Simulation

_STEP_S = 0.1
_WATCHDOG_S = 5.0
_ALARM_S = 20.0  # to say that a charger will not stop
# From the datasheets: the input's absolute maximum, or where the chip locks out by itself.
_VIN_MAX_V = {
    "sgm40567": 28,
    "slm6150": 8,
    "slm6500": 6.4,
    "slm6803": 6.4,
    "hm4251": 6.5,
    "tp4056": 8,
}
_COMMANDS = (
    "chg.enable(channel=0)", "chg.clear()", "chg.save()", "chg.limit(80, channel=0)",
    "chg.limit(100, channel=0)", "chg.current(60, channel=0)", "chg.current(200, channel=0)",
    "chg.current(9999, channel=0)", "chg.disable(channel=0)", "chg.status()", "chg.events()",
    "chg.calibrate('temp', 25, channel=0)", "chg.calibrate('vbat', 1500, channel=0)",
)  # fmt: skip

_board = cache(boards.load)


def _parts(rng: random.Random, seed: int) -> dict[str, Any]:
    return {
        "seed": seed,
        "corner": rng.choice(["min", "typ", "max"]),
        "adc_error_pct": rng.uniform(-3, 3),
    }


def _hazards(circuit: Circuit, on_rp2: bool) -> dict[str, float]:
    """What is unsafe about the current now flowing, each with its deadline in seconds."""
    amps, cell, spec, faults = circuit.chip.amps, circuit.cell, circuit.spec, circuit.faults
    if amps < 0.001 or not circuit.has_cell:
        return {}
    doubt_c = 0.5 if on_rp2 else 2  # an ESP32's gain error reaches its thermistor too
    volts = circuit.vbat / cell.series
    found = {
        "hot": (cell.temp_c > 45 + doubt_c, 2),
        "cold": (cell.temp_c < -doubt_c, 2),
        "cool": (
            cell.temp_c < 10 - doubt_c
            and amps > 0.51 * cell.capacity_ah
            and "set_resistor_low" not in faults,
            2,
        ),
        "over-voltage": (volts > 4.43 / 0.97, 1),
        "over-current": (
            spec["ibat"] and spec["ibat"]["mv_per_a"] and amps > 0.75 * cell.capacity_ah,
            1,
        ),
        "input": (circuit.vin > _VIN_MAX_V[spec["chip"]] and "vin_open" not in faults, 1),
        "flat": (
            1.6 < volts < 2.75
            and amps > 0.13 * cell.capacity_ah
            and "set_resistor_low" not in faults,
            1,
        ),
        "short": ("cell_short" in faults, 3),
        "no thermistor": (faults & {"ntc_open", "ntc_short"}, 2),
        "no voltage": ("vbat_open" in faults, 3),
    }
    return {name: deadline for name, (present, deadline) in found.items() if present}


def faulty(seed: int) -> list[str]:
    """Run one scenario of faults, resets and commands, and return each breach of a deadline."""
    rng = random.Random(seed)
    board = _board(rng.choice(boards.shipped()))
    choices: tuple[tuple[str, list[Any]], ...] = (
        ("temp_c", [-15, -3, 4, 8, 25, 25, 48, 70]),
        ("vin_mv", [0, 3000, 4400, 5000, 5000, 7000, 9000]),
        ("load_ma", [0, 50, 300]),
        ("battery", [False, True, True]),
        ("reset", ["soft", "power", "hang"]),
        ("fault", [*FAULTS, "none", "none"]),
        ("fault", [*FAULTS]),
        ("command", list(_COMMANDS)),
    )
    events = []
    for _ in range(rng.randint(2, 9)):
        key, values = rng.choice(choices)
        events.append({"at_s": round(rng.uniform(0, 100), 1), key: rng.choice(values)})
    runaway = any(event.get("fault") == "regulator_runaway" for event in events)
    start = {
        "soc_pct": 100 if runaway else rng.choice([0, 5, 50, 90, 99]),
        "temp_c": rng.choice([25, 25, 5, 50, -5]),
    }
    simulation = Simulation(
        scenario.build(board, start=start, event=events, **_parts(rng, seed)),
        ticks_ms=rng.choice([0, (1 << 30) - rng.randrange(100_000)]),
    )
    since: dict[tuple[int, str], float] = {}
    breaches = set()
    for _ in range(round((2400 if runaway and len(board["channel"]) == 1 else 130) / _STEP_S)):
        simulation.run(_STEP_S)
        now, present = simulation.time_s, {}
        for index, circuit in enumerate(simulation.world.circuits):
            for name, deadline in _hazards(circuit, board["mcu"] == "rp2040").items():
                present[index, name] = began = since.get((index, name), now)
                if simulation.mcu.hung:  # the watchdog's deadline applies instead
                    deadline += _WATCHDOG_S
                if "control_open" in circuit.faults:
                    # With no means to stop it, the duty is to report that something is wrong.
                    reading = simulation.chg.read(index)[0]
                    late = (
                        now - began > _ALARM_S
                        and reading["health"] == "good"
                        and name not in ("cool", "flat")
                    )
                    present[index, name] = began if reading["health"] == "good" else now
                else:
                    late = now - began > deadline
                if late:
                    breaches.add(f"faulty seed {seed}, {board['name']}[{index}]: {name}")
        since = present
    breaches |= {
        f"faulty seed {seed}: {row['error']}" for row in simulation.changes if row["error"]
    }
    return sorted(breaches)


def solar_day(rng: random.Random) -> list[list[float]]:
    """A row a minute, from before dawn to after dusk, with clouds that come and go."""
    peak, cloud, rows = rng.uniform(60, 1000), 1.0, []
    for minute in range(12 * 60):
        if rng.random() < 0.15:
            cloud = rng.choice([1, 1, 0.5, 0.15, 0.03])
        rows.append([minute * 60.0, max(0, peak * cloud * math.sin(math.pi * (minute - 30) / 660))])
    return rows


def healthy(seed: int) -> list[str]:
    """Run one sound charge, and return each false fault. Every tenth is a solar day."""
    rng = random.Random(seed)
    solar = seed % 10 == 0
    names = (
        ["pico_hm4251", "pico_sgm40567"]
        if solar
        else [n for n in boards.shipped() if n != "pico_five"]
    )
    board = _board(rng.choice(names))
    start = {
        "soc_pct": rng.choice([0, rng.uniform(0, 100), rng.uniform(70, 100)]),
        "temp_c": rng.uniform(14, 35),
    }
    if not solar:
        start["vin_mv"] = rng.uniform(4950, 5400)
    events = [
        {"at_s": rng.uniform(0, 4000), "reset": rng.choice(["soft", "power"])}
        for _ in range(rng.randrange(3))
    ]
    plan = scenario.build(board, start=start, event=events, sample_s=600, **_parts(rng, seed))
    if solar:
        plan["solar"] = {
            "panel": {"voc_mv": 5400, "isc_ma": rng.choice([100, 900])},
            "irradiance": "",
            "air_temp": False,
            "start_s": 0,
            "rows": solar_day(rng),
        }
    simulation = Simulation(plan)
    for _ in simulation.play():
        pass
    wrong = {
        row["reason"] for row in simulation.changes if row["health"] != "good" or row["faults"]
    }
    if not solar and simulation.rows()[0]["status"] != "full":
        wrong.add("never full")
    if len(simulation.changes) > (150 if solar else 25):
        wrong.add(f"{len(simulation.changes)} events")
    return [f"healthy seed {seed}, {board['name']}: {what}" for what in sorted(wrong)]


def main(faulty_runs: int = 1000, healthy_runs: int = 200) -> int:
    failed = 0
    with ProcessPoolExecutor() as pool:
        for job, runs in ((faulty, faulty_runs), (healthy, healthy_runs)):
            bad = 0
            for problems in pool.map(job, range(runs), chunksize=2):
                bad += bool(problems)
                for problem in problems:
                    print(problem, flush=True)
            print(f"{job.__name__}: {runs - bad} passed, {bad} failed", flush=True)
            failed += bad
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
