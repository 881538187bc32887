"""Thirty simulated days on a charger, with a load, across two wraps of the tick counter."""

import sys

from chargectl.board import load
from chargectl.sim import scenario
from chargectl.sim.runner import Simulation

DAYS = 30


def main() -> int:
    simulation = Simulation(
        scenario.build(load("pico_slm6150"), start={"soc_pct": 20, "load_ma": 30})
    )
    simulation.run(DAYS * 86400)
    total_mah, true_mah = (
        simulation.rows()[0]["total_mah"],
        simulation.world.circuits[0].charged_ah * 1000,
    )
    drift_s = simulation.chg.info()["time_s"] - simulation.time_s
    charges = sum(change["status"] == "full" for change in simulation.changes)
    faults = {change["reason"] for change in simulation.changes if change["faults"]}
    stored_kb = (
        sum(len(data) for name, data in simulation.fs.files.items() if "/log/" in name) // 1024
    )
    print(
        f"{charges} charges; counted {total_mah} mAh of a true {true_mah:.0f}; clock off by {drift_s:.0f} s"
    )
    print(f"log {stored_kb} KB; faults: {', '.join(faults) or 'none'}")
    return int(
        bool(faults) or abs(total_mah / true_mah - 1) > 0.01 or abs(drift_s) > 1 or stored_kb > 512
    )


if __name__ == "__main__":
    sys.exit(main())
