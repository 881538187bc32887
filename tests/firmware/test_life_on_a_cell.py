"""A node that lives on its cell: low, the load switch, sleep, and the limit's hysteresis."""

import pytest
from helpers import CHIPS, Bench, board, charging, full, small
from pytest import approx

SMALL = {"chemistry": "li-ion", "capacity_mah": 1000}
SLEEPER = """
    from chargesup import chg
    while True:
        chg.sleep(60)
"""
DEEP_SLEEPER = """
    import machine, time
    time.sleep(100)
    machine.deepsleep(500_000)
"""


def log_clock(bench):
    return bench.chg.info()["time_s"]


def test_low_reaches_on_change_and_the_load_is_shed():
    bench = Bench("picow_solar", 6, {"vin_mv": 0, "load_ma": 200})
    heard = []
    bench.chg.on_change(heard.append)
    assert (bench.after(10)["low"], bench.pin(6)) == (False, 1)
    bench.until(lambda row: row["low"], 3600, 5)
    assert (heard[-1]["low"], heard[-1]["vbat_mv"]) == (True, approx(3200, abs=30))
    assert (bench.after(600)["cell_ma"], bench.pin(6)) == (0, 0)
    bench.reset("power")
    assert (bench.after(60)["load_on"], bench.pin(6)) == (False, 0)


def test_a_burst_of_load_is_not_low():
    bench = Bench("picow_solar", 8, {"vin_mv": 0})
    bench.run(10)
    bench.set(load_ma=1500).run(3)
    assert not any(row["low"] for row in [*bench.changes, bench.set(load_ma=0).after(10)])


@pytest.mark.parametrize("meter", [True, False])
@pytest.mark.one_is_enough
def test_dawn_does_not_make_the_load_flap(meter):
    node = board("picow_solar", cell=SMALL, **({} if meter else {"meter": None}))
    bench = Bench(node, 2, {"vin_mv": 0, "load_ma": 200})
    levels = [bench.after(10)["load_on"]]
    bench.set(vin_mv=5000, supply_mohm=4000)  # 150 mA, which is less than the load
    while bench.time_s < 2 * 3600:
        levels.append(bench.after(10)["load_on"])
    assert levels == sorted(levels) and not levels[0] and levels[-1]


@pytest.mark.parametrize("chip", ["hm4251", "sgm40567", "slm6803"])
def test_a_drained_cell_is_low_and_not_missing(chip):
    bench = Bench(chip, 4, {"vin_mv": 0, "load_ma": small(chip)["capacity_mah"]})
    bench.until(lambda row: row["true_vbat_mv"] < 500, 3600, 10)
    assert (bench.after(30)["reason"], bench.now["low"]) == ("low", True)
    assert "no_battery" not in {row["reason"] for row in bench.changes}


@pytest.mark.parametrize("name", ["picow_solar", "pico_five", "esp32_sgm40567"])
def test_in_the_dark_it_sleeps_lightly_and_keeps_time(name, program):
    with Bench(name, start={"vin_mv": 0}, main=program(SLEEPER)) as bench:
        bench.run(3600)
        assert bench.mcu.asleep_ms > 0.99 * 3_600_000
        assert (log_clock(bench), bench.chg.info()["reset_cause"]) == (
            approx(3600, abs=5),
            "power_on",
        )


def test_the_gauge_counts_through_sleep(program):
    with Bench("picow_solar", 70, {"vin_mv": 0, "load_ma": 200}, main=program(SLEEPER)) as bench:
        row = bench.after(3 * 3600)
        assert row["soc_pct"] == approx(row["true_soc_pct"], abs=3)


@pytest.mark.parametrize("name", [*CHIPS, "picow_solar", "esp32_sgm40567"])
def test_sleep_keeps_the_deadlines(name, program):
    with Bench(name, start={"vin_mv": 0, "temp_c": -5}, main=program(SLEEPER)) as bench:
        bench.run(21)
        assert bench.set(vin_mv=5000).peak_ma(10) == 0  # the input came while it slept
        bench.set(temp_c=25).until(lambda row: row["status"] == "charging", 15)
        bench.set(temp_c=50).stops_within(2)


def test_sleep_keeps_a_lowered_current(program):
    with charging("sgm40567", main=program(SLEEPER)) as bench:
        bench.chg.current(50)
        assert bench.peak_ma(10) == approx(50, abs=1)


def test_the_timer_is_back_after_a_sleep_that_was_interrupted(program):
    with charging("slm6150", main=program(SLEEPER)) as bench:
        bench.interrupt()
        bench.run(20)
        bench.set(temp_c=50).stops_within(2)
        assert bench.chg.info()["reset_cause"] == "power_on"


@pytest.mark.parametrize("seconds", [-1, "5", None, float("nan")])
def test_a_bad_time_to_sleep_is_refused(seconds):
    with pytest.raises(ValueError, match="seconds must be"):
        Bench("slm6150").chg.sleep(seconds)


@pytest.mark.parametrize(("name", "charging_s"), [("slm6150", 650), ("esp32c3_slm6150", 650)])
def test_deep_sleep_keeps_the_clock_and_the_counts(name, charging_s, program):
    with Bench(name, 20, main=program(DEEP_SLEEPER)) as bench:
        row = bench.after(650)
        assert log_clock(bench) == approx(650, abs=3)
        assert row["charged_mah"] == approx(1000 * bench.circuit.charged_ah, abs=2)
        timer_ms = bench.chg.supervisor.channels[0].charge.charge_ms
        assert timer_ms / 1000 == approx(charging_s, abs=12)


def test_a_limit_resumes_where_it_is_told_to_even_across_a_reset():
    bench = charging(board("slm6150", cell=small("slm6150")), soc=75)
    assert "resumes at 60%" in bench.type("chg.limit(80, resume=60); chg.save()")
    bench.until(lambda row: row["reason"] == "limit", 900, 5)
    bench.set(load_ma=500).run(700)
    bench.reset("power")
    bench.until(lambda row: row["status"] == "charging", 3600, 5)
    assert bench.now["soc_pct"] == approx(60, abs=1)


def test_it_charges_fully_once_and_then_keeps_the_limit():
    bench = charging(board("slm6150", cell=small("slm6150")), soc=85)
    bench.type("chg.limit(80); chg.save(); chg.limit(full_once=True)")
    bench.reset("soft")
    bench.until(full, 3600, 5)
    bench.set(load_ma=500).until(lambda row: row["status"] == "charging", 3600, 5)
    assert (bench.now["soc_pct"], bench.now["full_once"]) == (approx(75, abs=1), False)


@pytest.mark.parametrize("call", ["80, resume=79", "80, resume=0", "resume=50", "80, resume='a'"])
def test_a_bad_threshold_changes_nothing(call):
    bench = charging("slm6150")
    assert "ValueError: resume" in bench.type(f"chg.limit({call})")
    assert bench.now["limit_pct"] == 100


def test_an_s3_holds_its_stop_and_its_load_through_light_sleep(program):
    node = board("esp32s3_sgm40567", {"unsupervised": "on"}, cutoff_pin=None, load_pin=18)
    with Bench(node, start={"temp_c": 50}, main=program(SLEEPER)) as bench:
        bench.run(10)
        assert (bench.peak_ma(20), bench.pin(18), bench.mcu.asleep_ms > 15_000) == (0, 1, True)


@pytest.mark.parametrize("chip", ["sgm40567", "mcp73831", "slm6150"])
def test_a_low_cell_that_was_taken_out_is_missing_once_the_chip_runs(chip):
    bench = Bench(chip, 1, {"vin_mv": 0})
    bench.run(30)
    bench.set(battery=False).run(60)
    assert bench.set(vin_mv=5000).after(30)["reason"] == "no_battery"
    assert "full" not in {row["status"] for row in bench.changes}


def test_a_worn_cell_does_not_make_the_load_flap_and_a_limit_does_not_keep_it_off():
    bench = Bench("picow_solar", 25, {"vin_mv": 0, "load_ma": 1500, "resistance_pct": 300})
    bench.until(lambda row: not row["load_on"], 600)
    assert not any(bench.after(5)["load_on"] for _ in range(60))
    bench.chg.limit(28)
    bench.set(vin_mv=5000, load_ma=100).until(lambda row: row["load_on"], 1800, 5)
