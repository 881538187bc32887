"""On a rough bench, no safety timer is defeated."""

import pytest
from helpers import CHIPS, Bench, board, charging, full, glitch, small, state
from pytest import approx

each_chip = pytest.mark.parametrize("chip", CHIPS)


def stopped(row):
    return row["latched"] or row["reason"] == "cv_timeout"


def test_a_chip_that_ends_and_starts_again_at_once_does_not_restart_the_time_at_the_float():
    """The SGM40567 ends by its own 44 minutes. The load's drop then brings a probe, and a new start."""
    wired = board("sgm40567", cell=small("sgm40567"), limits={"cv_min": 60})
    bench = Bench(wired, 95, {"load_ma": 118})
    assert bench.until(stopped, 2 * 3600, 10) == approx(3600, abs=600)
    assert [row["reason"] for row in bench.changes if row["status"] == "full"] == [
        "full",
        "cv_timeout",
    ]


@each_chip
@pytest.mark.parametrize("ms", [240, 3000])
def test_a_low_reading_restarts_no_timer(chip, ms):
    put_in = []
    for events in ([], [glitch("vbat", 20, ms, every_s=60)]):
        limited = board(chip, limits={"charge_mah": small(chip)["capacity_mah"] // 8})
        bench = Bench(limited, soc=30, event=events)
        bench.until(stopped, 900, 5)
        put_in.append((bench.now["reason"], bench.circuit.charged_ah))
    assert put_in[1] == ("charge_limit", approx(put_in[0][1], rel=0.04))


@pytest.mark.parametrize(("ilim", "mohm"), [("low", 150), ("open", 230), ("high", 330)])
def test_a_cable_that_gives_the_full_current_stops_no_timer(ilim, mohm):
    keys = {"ilim": ilim, "c_timer_nf": None, "limits": {"charge_mah": 300}}
    bench = Bench(board("slm6803", **keys), soc=20, start={"supply_mohm": mohm, "load_ma": 700})
    bench.until(stopped, 1400, 5)
    assert (bench.now["reason"], bench.circuit.charged_ah) == (
        "charge_limit",
        approx(0.3, rel=0.03),
    )


@each_chip
def test_the_float_is_timed_even_on_a_weak_input(chip):
    weak = {"vin_mv": 4900, "supply_mohm": 1500 * 1000 / small(chip)["capacity_mah"]}
    load_ma = small(chip)["capacity_mah"] * (0.09 if chip == "slm6803" else 0.12)
    bench = Bench(
        board(chip, ibat=None, limits={"cv_min": 15}), soc=99, start={**weak, "load_ma": load_ma}
    )
    bench.until(lambda row: row["status"] == "full", 3600, 5)
    assert bench.peak_ma(2) == 0


def test_a_current_of_which_nothing_is_known_is_stopped_after_a_day():
    bench = charging(board("hm4251", ibat=None), start={"supply_mohm": 3000, "load_ma": 200})
    assert bench.after(600)["reason"] == "weak_input"
    bench.chg.supervisor.channels[0].charge.unbroken_ms += 20 * 3_600_000
    assert bench.until(stopped, 5 * 3600, 60) / 3600 == approx(4, abs=0.3)
    assert bench.now["reason"] == "charge_timeout"


@each_chip
def test_with_no_input_sensor_a_cell_that_gains_nothing_is_stopped(chip):
    blind = board(chip, vin=None, ibat=None, panel=None, limits={"charge_min": 20})
    bench = charging(blind)
    bench.set(load_ma=bench.ma)
    assert bench.until(stopped, 3000, 10) / 60 == approx(30, abs=2)


@each_chip
@pytest.mark.parametrize("noise", [1.2, 12])
def test_an_open_status_wire_is_named_with_no_current_sensor(chip, noise):
    load_ma = small(chip)["capacity_mah"] / 4
    bench = Bench(board(chip, ibat=None), start={"load_ma": load_ma}, adc_noise_lsb=noise)
    bench.set(fault="chrg_open").until(stopped, 1800, 10)
    assert (bench.now["reason"], bench.ma) == ("status_open", 0)


def test_a_chip_that_really_is_idle_is_left_alone_whatever_the_load_does():
    pulses = [{"at_s": at_s, "every_s": 30, "load_ma": ma} for at_s, ma in ((0, 0), (15, 500))]
    bench = Bench(board("slm6500", vin=None), start={"vin_mv": 0}, event=pulses)
    bench.run(3600)
    assert [row["reason"] for row in bench.changes] == ["chip_idle"]


@each_chip
@pytest.mark.parametrize("corner", ["typ", "max"])
def test_a_finished_charge_tightens_the_over_voltage_threshold(chip, corner):
    bench = Bench(board(chip, cell=small(chip)), soc=88, adc_error_pct=-3, corner=corner)
    before_mv = bench.now["over_voltage_mv"]
    bench.until(full, 3600, 10)
    bench.run(320)
    bench.reset("power")
    assert bench.now["over_voltage_mv"] < before_mv
    bench.set(fault="regulator_runaway", soc_pct=91 if chip != "sgm40567" else 80).run(5)
    peak_mv = 0
    while not bench.after(0.5)["latched"]:
        peak_mv = max(peak_mv, bench.now["true_vbat_mv"])
        assert peak_mv <= 4380 * bench.circuit.cell.series
    assert bench.now["reason"] == "over_voltage"


def test_what_is_learned_never_loosens_the_threshold():
    bench = Bench("slm6150", soc=96, adc_error_pct=3)
    given_mv = bench.now["over_voltage_mv"]
    for gain in (1.03, 0.98, 1.0):
        bench.mcu.adc_gain = gain
        bench.set(soc_pct=80).run(20)
        bench.set(soc_pct=92).until(full, 3600, 10)
        assert bench.now["over_voltage_mv"] <= given_mv
        given_mv = bench.now["over_voltage_mv"]
    assert (given_mv < 4200 * 0.98 * 1.03, state(bench.now)) == (True, ("full", "good", "full"))


def test_a_long_low_reading_forgets_no_cell():
    """With the chip stopped, it looks just like a missing one."""
    bench = charging("slm6150")
    bench.run(120)
    bench.chg.disable()
    bench.set(glitch={"sensor": "vbat", "pct": 0, "ms": 8000}).run(6)
    assert bench.now["reason"] == "no_battery"
    bench.run(10)
    bench.chg.enable()
    assert bench.after(4)["charged_mah"] == approx(bench.circuit.charged_ah * 1000, abs=2)


@pytest.mark.parametrize("chip", ["slm6150", "slm6500"])
def test_a_load_that_pulls_the_resting_cell_down_restarts_no_timer_at_a_reset(chip):
    bench = charging(board(chip, cell=small(chip)), soc=70, start={"resistance_pct": 200})
    bench.set(load_ma=bench.ma).run(900)
    bench.type("chg.sync()")
    bench.reset("power")
    assert bench.after(30)["charged_mah"] == approx(1000 * bench.circuit.charged_ah, rel=0.1)


def test_glitches_that_keep_stopping_the_chip_do_not_hide_an_open_status_wire():
    bench = Bench(
        "slm6150",
        event=[{"at_s": 0, "fault": "chrg_open"}, {**glitch("vin", 200, 1000, 7), "at_s": 3}],
    )
    bench.until(lambda row: row["reason"] == "status_open", 30)
