"""Removing a protection rule, or undoing a mend for the rough bench, fails a test."""

import ast
import re

import pytest
import test_circuits as circuits
import test_cutoff as cutoff
import test_meter as meter
import test_promises as promises
import test_protection as rules
import test_rough_healthy as healthy
import test_rough_reports as reports
import test_rough_timers as timers

from chargectl.resources import FIRMWARE
from chargectl.sim import runner

GUARDIANS = {
    "thermistor": (rules.test_a_broken_thermistor_is_named, "slm6150", "ntc_open"),
    "window": (
        rules.test_stops_outside_the_window_and_resumes_with_hysteresis,
        "slm6150",
        46,
        43,
        41,
        "overheat",
    ),
    "cool_cell": (rules.test_a_cool_cell_gets_half_c_or_a_pause,),
    "flat_cell": (rules.test_a_flat_cell_gets_a_tenth_until_3_volts,),
    "over_voltage": (
        rules.test_over_voltage_stops_within_a_second_and_cannot_be_cleared_while_it_lasts,
    ),
    "over_current": (rules.test_over_current_latches,),
    "input_over_voltage": (rules.test_input_over_voltage_stops_and_clears_itself, "hm4251", 6400),
    "input_sensor": (rules.test_an_open_input_divider_is_named, "slm6150"),
    "low_voltage": (rules.test_a_shorted_cell_latches, "slm6150"),
    "control_line": (rules.test_a_charger_that_will_not_stop_raises_the_alarm, "slm6150"),
    "no_control": (rules.test_a_monitor_only_board_reports_what_it_cannot_stop,),
    "running_pins": (rules.test_an_open_status_wire_is_named_even_in_precharge,),
    "stopped_pins": (
        rules.test_a_stuck_pin_is_named_and_never_means_full,
        "slm6150",
        "done_stuck_low",
    ),
    "precharge_time": (rules.test_precharge_times_out,),
    "charge_time": (rules.test_the_charge_timer_is_not_restarted, "none"),
    "charge_put_in": (rules.test_a_leaking_cell_hits_the_limit_on_charge,),
    "each_line_alone": (cutoff.test_a_line_that_dies_later_is_noticed_within_ten_minutes,),
    "each_cell": (circuits.test_each_of_two_cells_has_its_own_limit, 25),
    "open_feedback_pin": (circuits.test_an_open_feedback_pin_is_named, "typ"),
    "open_status_wire": (
        timers.test_an_open_status_wire_is_named_with_no_current_sensor,
        "slm6500",
        1.2,
    ),
}

GLITCHES = healthy.test_glitches_latch_nothing_and_make_few_events
NEVER = 10**9


def nothing(*_):
    return 0


# What is replaced, with what, and the test that must then fail.
MENDS = {
    "a glitch is not followed": ("sense.adc._MOMENT_MS", 1, healthy.test_a_glitch_never_shows_in_the_reading),
    "noise widens a jump": ("sense.adc._NOISE_TO_JUMP", 0, healthy.test_noise_is_averaged_away_and_not_taken_for_jumps),
    "a burst is no short": ("protection.voltage._CONFIRM_LOW_MS", 0, GLITCHES, "slm6150", 50, "vbat", 20, 3000, 120),
    "a high glitch only pauses": ("protection.tripwire._STAYED_MS", 1, GLITCHES, "slm6150", 50, "vbat", 130, 1000, 5),
    "a cell is forgotten late": ("track.presence._GONE_MS", 1, timers.test_a_long_low_reading_forgets_no_cell,),
    "a sagging input is weak": ("track.supply._BACKS_OFF_PCT", NEVER, healthy.test_a_thin_cable_is_weak_input_and_then_full, "slm6803"),
    "dropout and heat bound the current": ("track.supply.Supply._bound_by_drop", nothing, healthy.test_a_hot_chip_is_named_and_fills_the_cell, "sgm40567", None),
    "a meter has its own limit": ("protection.meter_limit.MeterLimit.judge", nothing, meter.test_the_stricter_reading_protects, "divider"),
    "the float is timed": ("charge.Charge._run_timers", nothing, rules.test_a_load_cannot_keep_a_cell_floating, "slm6150"),
    "an end must be outlasted": ("track.plateau.Plateau.prove", lambda self, dt, fed: setattr(self, "learned_mv", self.finished_mv), promises.test_an_end_that_the_input_does_not_outlast_teaches_nothing, "mcp73831"),
    "the float is learned": ("track.plateau.Plateau.finish", nothing, timers.test_a_finished_charge_tightens_the_over_voltage_threshold, "slm6150", "typ"),
    "the trickle is left alone": ("protection.flat_cell._JUMP_READINGS", 0, healthy.test_a_flat_cell_never_gets_less_than_the_chips_own_precharge, 0, -0.6, 100),
    "the zero is learned": ("sense.sensed_current._LARGEST_OFFSET_PERMILLE", 0, healthy.test_the_zero_of_the_current_is_learned_while_the_chip_is_stopped, "slm6150", 45),
    "one fall is no empty holder": ("track.presence._FALLS_TO_BE_EMPTY", 1, healthy.test_a_load_that_pulls_a_resting_cell_down_is_no_empty_holder),
    "another cell is gauged afresh": ("gauging.gauge._ANOTHER_CELL_MS", NEVER, reports.test_a_quick_swap_is_gauged_afresh_too, "slm6150", 0),
    "the resistance is used": ("gauging.cell.Cell._take_step", nothing, reports.test_a_worn_cell_is_gauged_by_its_measured_resistance_and_stops_once, "tp4056", 10),
    "a load is no drained cell": ("charge._RETURNED_PERMILLE", 1100, timers.test_a_load_that_pulls_the_resting_cell_down_restarts_no_timer_at_a_reset, "slm6150"),
    "a chip that never starts has finished": ("track.tracker._UNSTARTED_MS", NEVER, healthy.test_glitches_that_keep_stopping_the_chip_do_not_hide_the_end_of_the_charge, "slm6150"),
}  # fmt: skip


def fails_with(monkeypatch, path, value, test, *arguments):
    """`path` is a module of the firmware and a name in it, or a method of one of its classes."""
    module_name, _, name = ("chargesup." + path).rpartition(".")
    owner = None
    if module_name.rpartition(".")[2][0].isupper():
        module_name, _, owner = module_name.rpartition(".")

    class Weakened(runner.Runtime):
        def load(self, wanted):
            module = super().load(wanted)
            if wanted == module_name:
                target = getattr(module, owner) if owner else module
                getattr(target, name)
                setattr(target, name, value)
            return module

    monkeypatch.setattr(runner, "Runtime", Weakened)
    with pytest.raises(AssertionError):
        test(*arguments)


def each_rule():
    """Each public method of a protection class that its `judge` calls."""
    for path in sorted((FIRMWARE / "chargesup/protection").glob("[a-z]*.py")):
        for judge in ast.walk(ast.parse(path.read_text())):
            if isinstance(judge, ast.FunctionDef) and judge.name == "judge":
                for name in re.findall(r"self\.([a-z]\w*)\(", ast.unparse(judge)):
                    yield f"protection.{path.stem}.{path.stem.title().replace('_', '')}.{name}"


@pytest.mark.parametrize("rule", list(each_rule()))
def test_removing_a_rule_fails_a_test(rule, monkeypatch):
    fails_with(monkeypatch, rule, nothing, *GUARDIANS[rule.rpartition(".")[2]])


@pytest.mark.parametrize("mend", MENDS)
def test_undoing_a_mend_fails_a_test(mend, monkeypatch):
    fails_with(monkeypatch, *MENDS[mend])
