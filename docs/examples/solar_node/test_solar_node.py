from pathlib import Path

from chargectl.testing import Bench

MAIN = Path(__file__).with_name("main.py")


def test_it_falls_silent_on_a_low_cell_and_comes_back_with_the_sun():
    with Bench("picow_solar", MAIN, start={"soc_pct": 10, "vin_mv": 0, "load_ma": 200}) as bench:
        bench.until(lambda row: row["low"], 3600, 10)
        reports = bench.printed.count("mA")
        bench.run(3600)
        assert bench.printed.count("mA") == reports > 0

        bench.set(vin_mv=5000).until(lambda row: row["load_on"], 3600, 10)
        bench.run(700)
        assert bench.printed.count("mA") > reports
