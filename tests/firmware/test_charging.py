"""The firmware follows each model through a charge, and sets its current."""

import pytest
from helpers import CHIPS, CORNERS, Bench, board, charging, full, state
from pytest import approx

STEPS = [{"pin": 10, "r_ohm": 4000}, {"pin": 11, "r_ohm": 2700}]


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.one_is_enough
def test_follows_a_whole_charge_at_each_corner(chip, corner):
    small = board(chip)["channel"][0]["cell"]
    cell = {
        "chemistry": "li-ion",
        "series": small["series"],
        "capacity_mah": small["capacity_mah"] // 2,
    }
    bench = Bench(board(chip, cell=cell), soc=0, corner=corner)
    bench.until(full, 4 * 3600, 10)
    phases = [(row["phase"], row["low"]) for row in bench.changes if row["status"] == "charging"]
    assert list(dict.fromkeys(phases)) == [
        ("precharge", True),
        ("cc", True),
        ("cc", False),
        ("cv", False),
    ]
    assert len(phases) <= 6  # a small chip's heat may lower its current for a while
    assert {row["health"] for row in bench.changes} == {"good"}
    # Each 1% by which the float voltage may be off is worth about 4 points of charge.
    points = 7 if chip == "tp4056" else 5
    assert (bench.now["soc_pct"], bench.now["true_soc_pct"]) == (100, approx(100, abs=points))
    measured = bench.circuit.spec["ibat"]
    # With no sensor it is a guess, and the loosest chip may give 20% less than is set.
    assert bench.now["charged_mah"] == approx(
        bench.circuit.charged_ah * 1000, rel=0.01 if measured else 0.3
    )
    assert ("ibat_ma" in bench.now["estimated"]) == (not measured)


@pytest.mark.parametrize(
    ("variant", "strap", "cell", "ohm"),
    [
        ("3.65", "gnd", {"chemistry": "lifepo4", "capacity_mah": 200}, "110k"),
        ("4.4", "gnd", {"chemistry": "li-ion", "capacity_mah": 200, "full_mv": 4400}, "110k"),
        ("4.3", "open", {"chemistry": "lto", "series": 2, "capacity_mah": 100}, "110k"),
        ("4.2", "open", {"chemistry": "supercap", "series": 2, "capacity_f": 25}, "110k"),
        ("4.3", "gnd", {"chemistry": "nimh", "series": 3, "capacity_mah": 400}, "110k"),
    ],
)
def test_charges_each_chemistry_from_empty(variant, strap, cell, ohm):
    bench = Bench(
        board("sgm40567", variant=variant, f_pin=strap, cell=cell, r_set_ohm=ohm),
        soc=0,
        start={"vin_mv": 6200},
    )
    bench.until(full, 4 * 3600, 10)
    assert {row["health"] for row in bench.changes} == {"good"}
    assert bench.now["true_soc_pct"] > 92


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("name", [*CHIPS, "esp32_sgm40567", "esp32c3_slm6150"])
def test_each_chip_is_stopped_and_started(name, invert):
    bench = charging(board(name, invert_control=invert))
    bench.chg.disable()
    assert bench.peak_ma(10) == 0
    assert state(bench.now) == ("not_charging", "good", "disabled")
    bench.chg.enable()
    assert bench.after(4)["status"] == "charging"
    assert bench.ma > 150


def test_five_channels_are_independent():
    bench = charging("pico_five")
    bench.chg.disable(channel="slm6500")
    bench.set(channel="hm4251", temp_c=60).run(3)
    assert [row["true_ibat_ma"] > 0 for row in bench.rows()] == [True, True, False, True, False]
    for row in bench.rows():
        assert row["vbat_mv"] == approx(row["true_vbat_mv"], rel=0.004)
        assert row["temp_c"] == approx(row["true_temp_c"], abs=0.4)


def test_a_board_with_only_a_battery_divider_reads_none_elsewhere():
    row = charging(board("slm6500", vin=None, ntc=None)).now
    assert (row["vin_mv"], row["temp_c"], row["ibat_ma"]) == (None, None, 2000)


def test_a_sense_amplifier_measures_the_current():
    amplifier = board("slm6500", vin=None, ibat={"pin": 28, "mv_per_a": 1000, "zero_mv": 100})
    assert charging(amplifier, corner="max").now["ibat_ma"] == approx(2200, abs=15)


@pytest.mark.parametrize("name", ["pico_sgm40567", "esp32_sgm40567"])
@pytest.mark.parametrize("vref_mv", [1100, 1200, 1300])
def test_pwm_gives_the_current_over_both_ranges_of_the_law(name, vref_mv):
    big = board(
        name,
        r_set_ohm=29_300,
        pwm={"r_filter_ohm": 2700},
        cell={"chemistry": "li-ion", "capacity_mah": 5000},
    )
    bench = charging(big, vref_mv=vref_mv, soc=40)
    bench.circuit.chip.theta, bench.circuit.source.open_v = 10, 5.5
    bench.chg.current(230)
    bench.run(2)
    bench.chg.calibrate("ibat", round(bench.ma, 1))
    for ma in (5, 10, 40, 200, 399, 401, 550, 698):
        bench.chg.current(ma)
        assert bench.after(1)["true_ibat_ma"] == approx(ma, rel=0.02, abs=2)


@pytest.mark.parametrize(
    ("chip", "volts", "scale"),
    [("slm6150", 1330, 1), ("hm4251", 1188, 1), ("slm6803", 5000, 4), ("sgm40567", 24_000, 100)],
)
def test_switched_resistors_round_a_request_down(chip, volts, scale):
    steps = [{**step, "r_ohm": step["r_ohm"] * scale} for step in STEPS]
    bench = charging(board(chip, r_set_ohm=10_000 * scale, steps=steps, pwm=None))
    offers = [
        volts * 1000 / scale * siemens for siemens in (1e-4, 1e-4 + 1 / 4000, 1e-4 + 1 / 2700)
    ]
    for offer in offers:
        bench.chg.current(offer * 1.1)
        row = bench.after(2)
        assert (row["true_ibat_ma"], row["ibat_ma"]) == (
            approx(offer, rel=0.005),
            approx(offer, rel=0.015),
        )
    assert "chg.disable()" in bench.type(f"chg.current({offers[0] - 5})")


def test_sgm40567_with_a_capacitor_on_nchg():
    bench = charging(board("sgm40567", status_capacitor=True), soc=99)
    bench.until(full, 3600)
    assert bench.ma == 0
    assert [row["status"] for row in bench.changes if row["status"] != "charging"] == ["full"]


@pytest.mark.parametrize("reset", [None, "soft", "power"])
@pytest.mark.parametrize(("vin_mv", "status"), [(5000, "full"), (0, "discharging")])
def test_a_silent_sgm40567_is_full_or_unplugged(reset, vin_mv, status):
    bench = Bench("sgm40567", soc=100)
    bench.until(lambda row: full(row) and row["signal"] == "idle", 900)
    bench.set(vin_mv=vin_mv)
    if reset:
        bench.reset(reset)
    row = bench.after(300)
    assert (row["signal"], row["status"]) == ("idle", status)


@pytest.mark.parametrize(
    ("battery", "expected"),
    [(True, ("full", "good", "full")), (False, ("not_charging", "no_battery", "no_battery"))],
)
def test_hm4251_done_is_full_or_no_battery(battery, expected):
    bench = Bench("hm4251", soc=100.3, start={"battery": battery})
    bench.until(lambda row: row["signal"] == "full", 10)
    assert state(bench.after(10)) == expected


def test_hm4251_float_is_ended_and_resumed():
    bench = Bench("hm4251", soc=100)
    bench.until(full, 900)
    bench.run(40)
    assert (bench.peak_ma(60), bench.now["status"]) == (0, "full")
    bench.set(load_ma=400).until(lambda row: row["status"] == "charging", 3600, 5)
    assert 80 < bench.now["true_soc_pct"] < 95


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.one_is_enough
def test_limit_stops_near_it_and_resumes_lower_down(chip):
    bench = charging(chip, soc=74)
    bench.chg.limit(80)
    bench.until(lambda row: row["reason"] == "limit", 3600, 5)
    assert bench.now["true_soc_pct"] == approx(80, abs=3)
    assert bench.after(600)["true_ibat_ma"] == 0
    bench.set(load_ma=bench.circuit.spec["cell"]["capacity_mah"] / 5)
    bench.until(lambda row: row["status"] == "charging", 3 * 3600, 10)
    assert 68 < bench.now["true_soc_pct"] < 78


def test_boost_mode_is_no_missing_battery():
    bench = Bench(board("slm6803", boost=True, chip_ntc=None, cell=None), start={"load_ma": 200})
    assert state(bench.after(120)) == ("not_charging", "good", "boost")
    assert bench.now["vbat_mv"] == approx(12_600, abs=30)
    assert {row["health"] for row in bench.changes} == {"good"}


@pytest.mark.parametrize(
    ("corner", "change", "health", "reason"),
    [
        ("min", {"vin_mv": 5990}, "over_voltage", "input_over_voltage"),
        ("max", {"temp_c": 44}, "overheat", "hot"),
    ],
)
def test_the_slm6803_fault_blink_is_explained(corner, change, health, reason):
    bench = charging("slm6803", corner=corner)
    row = bench.set(**change).after(4)
    assert (row["signal"], row["health"], row["reason"], row["faults"]) == (
        "fault",
        health,
        reason,
        [],
    )
    assert bench.set(vin_mv=5000, temp_c=25).after(4)["status"] == "charging"
