"""Works out from a board file the integers that the firmware runs on: its two JSON files."""

import json
import math
from typing import Any

from . import thermistor
from .chemistry import CHEMISTRIES, rested_table
from .file import Board, Channel
from .interpreter import chip_facts
from .mcus import MCUS, Mcu

Config = dict[str, Any]

CALIBRATED_ERROR_PERMILLE = 7  # a meter's error, the ADC's curvature, and drift
_ADC_NOISE_MV = 4  # at the pin, in one tick's reading


def config_files(board: Board) -> dict[str, bytes]:
    """By path from the device's root."""
    channels = [channel_config(board, channel) for channel in board["channel"]]
    safe = [[c["control_pin"], c["stop_level"]] for c in channels if c["control_pin"] is not None]
    safe += [[pin, 0] for c in channels for pin in c["step_pins"]]
    figures = {
        "name": board["name"],
        "port": MCUS[board["mcu"]].port,
        "led_pin": board["led_pin"],
        "alarm_pin": board["alarm_pin"],
        "mux_pins": board["mux"]["select_pins"] if board["mux"] else [],
        "sample_s": board["log"]["sample_s"],
        # The rest of the budget goes to littlefs's folder listings, and to the settings.
        "log_segments": max(2, board["log"]["size_kb"] // 4 * 7 // 8 - 7),
        "channels": channels,
    }
    return {
        f"lib/chargesup/{name}.json": json.dumps(
            {"format": 1, **document}, separators=(",", ":")
        ).encode()
        for name, document in (("safe", {"levels": safe}), ("board", figures))
    }


def channel_config(board: Board, channel: Channel) -> Config:
    chip, mcu, cell = chip_facts(channel["chip"]), MCUS[board["mcu"]], channel["cell"]
    kind = CHEMISTRIES[cell["chemistry"]]
    steps = _steps(channel)
    float_mv = chip.float_mv(channel)
    trickle_mv = float_mv * chip.TRICKLE_BELOW_PERMILLE // 1000
    # Only a board that can lower the current can prolong a precharge that the chip ends early.
    wanted_mv = kind.precharge_mv * cell["series"]
    prolongs = bool(channel["pwm"] or channel["steps"]) and trickle_mv < wanted_mv * 0.9
    rested = rested_table(cell)
    pwm = channel["pwm"]
    config: Config = {
        "name": channel["name"],
        "chip": channel["chip"],
        "status_pins": [
            pin for pin in (channel["chrg_pin"], channel["done_pin"]) if pin is not None
        ],
        "status_capacitor": channel["status_capacitor"],
        "control_pin": channel["control_pin"],
        "stop_level": int((chip.STOP != "enable") != channel["invert_control"]),
        "step_pins": [step["pin"] for step in channel["steps"]],
        "steps": steps,
        "pwm": pwm and [channel["r_set_ohm"] + pwm["r_filter_ohm"], pwm["vref_mv"], pwm["hz"]],
        "ceiling_ma": steps[0][0],
        "float_mv": float_mv,
        "highest_mv": float_mv * chip.HIGHEST_PERMILLE // 1000,
        "precharge_mv": wanted_mv if prolongs else trickle_mv,
        "boost": channel["boost"],
        "chip_timer_ms": min(5 * 10**8, round(chip_timer_h(channel) * 3.6e6)),
        "chip_window_dc": _chip_window_dc(channel),
        "adc_error_permille": round(board["adc_error_pct"] * 10),
        "calibrated_error_permille": CALIBRATED_ERROR_PERMILLE,
        "cell": {
            "capacity_mah": cell["capacity_mah"],
            "ocv_mv": rested,
            "flat": kind.flat,
            "mohm": round(
                1.6 * cell["resistance_mohm"]
                if cell["resistance_mohm"]
                else kind.ohm_ah * 1e6 * cell["series"] / cell["capacity_mah"]
            ),
            "taper_s": kind.taper_s,
            "full_permille": max(
                25, 25 * max(i for i, mv in enumerate(rested) if mv <= float_mv or not i)
            ),
        },
    }
    config.update(_sensors(mcu, channel, steps[0][0]))
    config["limits"] = _limits(mcu, channel, config)
    # Below the chip's own threshold its trickle applies; a tenth of that would be nothing.
    gentle_from_mv = trickle_mv * (995 - config["adc_error_permille"]) // 1000
    config["limits"]["gentle_mv"] = [gentle_from_mv, wanted_mv] if prolongs else [0, -100]
    return config


def divider_ratio(divider: dict[str, Any]) -> float:
    return float(1 + divider["top_ohm"] / divider["bottom_ohm"])


def chip_timer_h(channel: Channel) -> float:
    nanofarad = channel["c_timer_nf"]
    return nanofarad / chip_facts(channel["chip"]).TIMER_NF_PER_HOUR if nanofarad else 0.0


def ntc_mv(ntc: dict[str, Any], temp_c: float) -> float:
    ohm = thermistor.ohm_at(temp_c, ntc["r25_ohm"], ntc["beta"])
    return float(3300 * ohm / (ohm + ntc["pullup_ohm"]))


def _steps(channel: Channel) -> list[list[int]]:
    """[mA, switch bits] for each combination of the switched resistors, highest first."""
    law = chip_facts(channel["chip"]).current_ma
    base = channel["r_set_ohm"] + (channel["pwm"]["r_filter_ohm"] if channel["pwm"] else 0)
    bits_by_ma = {}
    for bits in range(1 << len(channel["steps"])):
        siemens = 1 / base + sum(
            1 / s["r_ohm"] for i, s in enumerate(channel["steps"]) if bits >> i & 1
        )
        bits_by_ma[max(1, round(law(1 / siemens)))] = bits
    return sorted(([ma, bits] for ma, bits in bits_by_ma.items()), reverse=True)


def _chip_window_dc(channel: Channel) -> list[int] | None:
    net = channel["chip_ntc"]
    if not net:
        return None
    window = chip_facts(channel["chip"]).NTC_WINDOW
    limits = thermistor.window_c(window, net["r1_ohm"], net["r2_ohm"], net["r25_ohm"], net["beta"])
    return [round(10 * min(200, max(-100, temp))) for temp in limits]


def _sensors(mcu: Mcu, channel: Channel, ceiling_ma: int) -> Config:
    def spec(key: str, gain: float, zero_mv: float = 0) -> Config:
        return {
            "pin": channel[key]["pin"],
            "mux": channel[key]["mux"],
            "gain": gain,
            "zero_mv": zero_mv,
        }

    sensors = {
        key: spec(key, divider_ratio(channel[key])) for key in ("vbat", "vin") if channel[key]
    }
    ibat, ntc = channel["ibat"], channel["ntc"]
    if ibat and ibat["mv_per_a"]:
        sensors["ibat"] = spec("ibat", 1000 / ibat["mv_per_a"], ibat["zero_mv"])
    elif ibat:
        sensors["ibat"] = spec("ibat", ceiling_ma / chip_facts(channel["chip"]).SET_PIN_MV)
    table, readable = [], [0, 0]
    if ntc:
        sensors["temp"] = spec("ntc", 5)  # in fifths of a millivolt, the ADC's own step
        table = [round(5 * ntc_mv(ntc, temp_c)) for temp_c in range(-40, 126, 5)]
        low_mv, high_mv = mcu.adc_range_mv
        readable = [max(table[-1], 5 * (low_mv + 10)), min(table[0], 5 * (high_mv - 20))]
    return {
        "sensors": sensors,
        "current_at_set_pin": bool(ibat and not ibat["mv_per_a"]),
        "ntc_table": table,
        "ntc_range": readable,
    }


def _limits(mcu: Mcu, channel: Channel, config: Config) -> Config:
    chip, cell, given = chip_facts(channel["chip"]), channel["cell"], channel["limits"]
    kind = CHEMISTRIES[cell["chemistry"]]
    capacity, ceiling = cell["capacity_mah"], config["ceiling_ma"]
    ratio, error = divider_ratio(channel["vbat"]), config["adc_error_permille"] / 1000

    def chosen(key: str, default: float) -> Any:
        return default if given[key] is None else given[key]

    over_voltage = []
    for each in (error, CALIBRATED_ERROR_PERMILLE / 1000):
        threshold = math.ceil(config["highest_mv"] * (1 + each) + _ADC_NOISE_MV * ratio)
        threshold = min(threshold, chosen("over_voltage_mv", threshold))
        over_voltage.append(
            [threshold, math.ceil((threshold + _ADC_NOISE_MV * ratio) / (1 - each))]
        )

    vin_max = min(chip.VIN_MAX_MV * (1 + error), chip.VIN_ABSOLUTE_MV * (1 - error))
    if channel["vin"]:  # a limit beyond the ADC's range could never trip
        vin_max = min(vin_max, 0.97 * mcu.adc_range_mv[1] * divider_ratio(channel["vin"]))

    cool_ma = chosen("cool_ma", capacity * kind.cool_c_rate if kind.cool_c_rate else math.inf)
    hours = capacity / ceiling
    trickle_h = hours * 100 / chip.TRICKLE_PCT
    minutes = (
        # A lithium cell leaves precharge within 5% of its capacity; a capacitor needs most of it.
        chosen("precharge_min", max(30, 60 * trickle_h * (0.05 if kind.dead_mv else 1))),
        chosen("charge_min", 90 * hours + 120),
        chosen("cv_min", 120),
    )
    zero_mv = round((mcu.adc_range_mv[0] + 25) * ratio)
    # An empty capacitor really is at 0 V, and takes a while to leave it.
    wake_ms = 0 if kind.dead_mv else 2 * 3.6e6 * trickle_h * zero_mv / config["float_mv"]
    return {
        "temp_dc": [
            10 * chosen("min_temp_c", kind.window_c[0]),
            10 * given["cool_temp_c"],
            10 * chosen("max_temp_c", kind.window_c[1]),
            10 * given["hysteresis_c"],
        ],
        # The setting at which the chip's highest current meets the limit, to a resistor's tolerance.
        "cool_ma": int(min(ceiling, cool_ma * 100 / max(100, chip.CURRENT_MAX_PCT - 1))),
        "over_voltage_mv": over_voltage,
        "over_current_ma": chosen(
            "over_current_ma", round(ceiling * chip.CURRENT_MAX_PCT / 100 * 1.35)
        ),
        "vin_max_mv": int(min(vin_max, chosen("max_vin_mv", vin_max))),
        "dead_mv": kind.dead_mv * cell["series"],
        "zero_mv": zero_mv,
        "wake_ms": min(10**8, round(max(wake_ms, 1900 if chip.TOPOLOGY == "boost" else 1400))),
        "timers_ms": [round(min(each, 10_000) * 60_000) for each in minutes],
        "charge_mah": chosen("charge_mah", math.ceil(capacity * 1.5) + 1),
    }
