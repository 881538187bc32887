"""Failures that people have met with chargers of this kind."""

import pytest
from helpers import CHIPS, TWO_PIN, Bench, board, charging, full, state
from pytest import approx

each_chip = pytest.mark.parametrize("chip", CHIPS)


def show(bench, pattern, seconds):
    bench.circuit.forced_pattern = pattern
    bench.world.refresh()
    bench.run(seconds)
    bench.circuit.forced_pattern = None
    bench.world.refresh()


@each_chip
@pytest.mark.parametrize("microfarad", [1, 10, 22])
@pytest.mark.parametrize("removed", [False, True])
def test_no_cell_gives_one_steady_no_battery(chip, microfarad, removed):
    bench = charging(chip) if removed else Bench(chip, start={"battery": False})
    bench.circuit.bat_uf = microfarad
    bench.set(battery=False).run(300)
    assert [row["health"] for row in bench.changes if row["status"] != "charging"] == ["no_battery"]
    assert state(bench.set(battery=True).after(12)) == ("charging", "good", None)


@pytest.mark.parametrize("chip", TWO_PIN)
@pytest.mark.parametrize("hz", [2, 5, 10])
@pytest.mark.parametrize("rest", [0, 2])
def test_chatter_near_full_with_a_cell_leaves_health_good(chip, hz, rest):
    bench = charging(chip, soc=99)
    show(bench, (1, 500 // hz, rest, 1000 // hz), 200)
    bench.run(20)
    assert {row["health"] for row in bench.changes} == {"good"}


def test_the_chips_own_timer_is_named_and_retried_twice():
    bench = charging(board("slm6803", c_timer_nf=10), soc=10)  # 8.2 minutes
    bench.until(lambda row: row["latched"], 3600)
    assert state(bench.now) == ("not_charging", "safety_timer_expire", "chip_timer")
    assert bench.circuit.charged_ah == approx(3 * 0.893 * 10 / 73, rel=0.02)


def test_a_chip_that_times_out_on_a_weak_input_is_started_again_each_time():
    wired = board("slm6803", c_timer_nf=10)
    bench = Bench(wired, 10, {"supply_mohm": 900})
    assert not bench.after(3600)["latched"]
    assert sum(row["reason"] == "chip_timer" for row in bench.changes) > 3


def test_a_chip_that_has_timed_out_keeps_that_reason_when_its_input_turns_weak():
    bench = charging(board("slm6803", c_timer_nf=10, control_pin=None), soc=10)
    bench.until(lambda row: row["reason"] == "chip_timer", 900)
    events = len(bench.changes)
    for vin_mv in (4300, 5000) * 3:
        bench.set(vin_mv=vin_mv).run(10)
    assert len(bench.changes) == events


def test_retries_do_not_defeat_the_supervisors_timer():
    bench = charging(board("slm6803", c_timer_nf=10, limits={"charge_min": 12}), soc=10)
    bench.until(lambda row: row["latched"], 3600)
    assert (bench.now["reason"], bench.circuit.charged_ah) == (
        "charge_timeout",
        approx(0.893 / 5, rel=0.02),
    )


@pytest.mark.parametrize("chip", TWO_PIN)
def test_a_flapping_full_makes_one_transition(chip):
    bench = charging(board(chip, control_pin=None), soc=99)  # or the chip would be stopped
    show(bench, (2, 7000, 1, 10_000), 200)
    assert [row["status"] for row in bench.changes if row["status"] != "charging"][:1] == ["full"]
    first = next(index for index, row in enumerate(bench.changes) if full(row))
    assert all(map(full, bench.changes[first:]))


@each_chip
def test_a_pin_that_sags_when_unplugged_is_discharging(chip):
    bench = charging(chip)
    bench.set(vin_mv=0)
    show(bench, (1, 0, 1, 0), 120)
    assert state(bench.now) == ("discharging", "good", "no_input")


@each_chip
@pytest.mark.parametrize("bounce_ms", [3, 15, 60])
def test_bounce_at_plug_in_gives_no_full_and_no_fault(chip, bounce_ms):
    bench = Bench(chip, soc=90, start={"vin_mv": 0})
    bench.run(10)
    bench.set(vin_mv=5000)
    show(bench, (1, bounce_ms, 0 if chip == "sgm40567" else 2, 2 * bounce_ms), 0.4)
    bench.run(10)
    assert [(row["status"], row["health"]) for row in bench.changes] == [
        ("discharging", "good"),
        ("charging", "good"),
    ]


@pytest.mark.parametrize("chip", ["hm4251", "sgm40567"])
def test_cloud_is_weak_input_and_trips_no_timer(chip):
    bench = charging(board(chip, limits={"charge_min": 15}))
    assert state(bench.set(supply_mohm=200_000).after(3600)) == ("charging", "good", "weak_input")
    assert state(bench.set(supply_mohm=20).after(180)) == ("charging", "good", None)


@each_chip
@pytest.mark.parametrize("temp_c", [25, -5])
@pytest.mark.one_is_enough
def test_fifty_brown_outs_write_nothing_and_it_recovers(chip, temp_c):
    bench = Bench(chip, start={"temp_c": temp_c})
    bench.run(30)
    writes = bench.fs.writes
    for boot in range(50):
        bench.reset("power")
        bench.run(1 + boot % 12)
    assert bench.fs.writes == writes
    assert bench.set(temp_c=25).after(6)["status"] == "charging"


@each_chip
@pytest.mark.parametrize(("unsupervised", "flows"), [("on", True), ("off", False)])
def test_unsupervised_decides_what_happens_in_reset(chip, unsupervised, flows):
    bench = charging(board(chip, {"unsupervised": unsupervised}))
    bench.mcu.reset("power")
    assert (bench.ma > 0) == flows


def test_an_adc_5_percent_off_is_mended_by_calibration():
    bench = charging(board("slm6150", {"adc_error_pct": 5}), adc_error_pct=5)
    assert bench.now["worst_case_mv"] > 4242 * 1.05 / 0.95
    assert "uncalibrated" in bench.type("chg.limits()")
    bench.chg.calibrate("vbat", bench.now["true_vbat_mv"])
    row = bench.after(5)
    assert row["vbat_mv"] == approx(row["true_vbat_mv"], abs=5)
    assert row["worst_case_mv"] < 4380


@each_chip
def test_a_wide_adc_code_is_no_stall(chip):
    bench = charging(chip, soc=4 if chip == "slm6803" else 78)
    crossing_mv = 2560 / 4096 * 3300 * (1 + bench.circuit.spec["vbat"]["top_ohm"] / 100_000)
    assert bench.now["true_vbat_mv"] < crossing_mv * 0.99
    bench.until(lambda row: row["true_vbat_mv"] > crossing_mv * 1.01, 7200, 10)
    assert [(row["phase"], row["health"]) for row in bench.changes] == [("cc", "good")]
