"""The rules on the circuit around a chip: its supplies, its ways to stop, and its meter."""

from ..board import Board
from ..board.charger import can_stop, needs_balancer
from ..board.dev_boards import ready_made
from ..board.mcus import MCUS
from ..board.meters import METERS
from ..text.units import show
from . import mcu_circuit
from .findings import USB_MV, Findings, Subject, error, warning
from .thresholds import stops_unpowered

_BRIGHTEST_SUN = 1.25  # of a panel's rating: beside a cloud, or over snow
_LED_SAFE_MV = 6000  # above this, an LED fed from the input takes most of a weak pin's current
_HIGHEST_USB_MV = 5600
_SHUNT_DROP_MV = 200  # more makes the taper much longer
_LEAST_COUNTS = 100  # of the meter, at the chip's cut-off current
_GROUND_MOHM = 25  # of a short jumper wire and its two contacts
_GROUND_ERROR_MV = 40


def mcu_supply(board: Board) -> Findings:
    if ready_made(board):
        return
    source, source_mv = board["mcu_supply"], mcu_circuit.source_mv(board)
    if source_mv and not mcu_circuit.is_fed(board):
        yield warning(
            "mcu_supply",
            f"its supply may reach {source_mv} mV, which is too much for the MCU's regulator, so the circuit "
            'leaves it on USB; write mcu_supply = "usb", or lower limits.max_vin_mv',
        )
    if source == "cell" and board["unsupervised"] == "off":
        remedy = 'write unsupervised = "on"'
        if board["channel"][0]["cutoff_pin"] is not None:  # which rules that out
            remedy = 'write mcu_supply = "both", which feeds it from the input too'
        yield warning(
            "mcu_supply",
            f"once the cell is flat the MCU cannot start, and so cannot let it charge; {remedy}",
        )
    low_cell = source == "both" or (source == "cell" and not mcu_circuit.regulator(board))
    if source == "both" and board["channel"][0]["cell"]["series"] > 1:
        yield error("mcu_supply", '"both" is for one cell; write "input" or "cell"')
    if low_cell and MCUS[board["mcu"]].port == "esp32":
        yield warning(
            "mcu_supply",
            "most ESP32 dev boards need 4.5 V, more than one cell gives; use one with a low-dropout regulator",
        )


def saturation(s: Subject, safe_ma: float) -> Findings:
    brightest_ma = s.config["ceiling_ma"] * _BRIGHTEST_SUN
    if brightest_ma > safe_ma:
        yield error(
            "panel.isc_ma",
            f"with r_set_ohm = 0 only the panel limits the current; in the brightest sun it gives {brightest_ma:.0f} mA, "
            f"and the cell and the chip take {safe_ma:.0f} mA; use a smaller panel, or fit a resistor",
        )
    else:
        yield warning(
            "r_set_ohm", "there is no current limit: connect nothing but this panel to the input"
        )


def _with_no_supervisor(s: Subject) -> Findings:
    channel, runs = s.channel, s.board["unsupervised"] == "on"
    if runs and channel["cutoff_pin"] is not None:
        yield error(
            "cutoff_pin",
            'a cut-off is open until the MCU closes it, which unsupervised = "on" rules out; write unsupervised = "off", '
            'and for an MCU that runs from the cell, mcu_supply = "both"',
        )
    elif runs and stops_unpowered(channel):
        remedy = "remove" if channel["invert_control"] else "set"
        yield warning(
            "invert_control",
            "if the cell runs flat, the MCU loses power, and this chip then stays stopped for good; "
            f"{remedy} invert_control, and wire it as `chargectl wiring` then shows",
        )
    elif not runs and can_stop(channel) and not stops_unpowered(channel):
        yield warning(
            "cutoff_pin",
            "if the MCU loses power, this chip goes on charging, even when the cell is hot; a cut-off prevents that",
        )


def _input_above_float(s: Subject) -> Findings:
    if s.chip.TOPOLOGY == "boost":
        return
    float_mv, vin_mv = s.config["float_mv"], s.vin_mv or s.declared_mv or USB_MV
    needed_mv = float_mv + s.chip.HEADROOM_MV
    remedy = f"so the cell would never fill; it needs {needed_mv} mV or more"
    if s.declared_mv and s.declared_mv <= float_mv:
        key = "panel.voc_mv" if s.channel["panel"] else "limits.max_vin_mv"
        yield error(
            key,
            f"the input is {s.declared_mv:.0f} mV at most and the float {float_mv} mV, {remedy}",
        )
    elif vin_mv < needed_mv:
        yield warning(
            "cell", f"an input of {vin_mv:.0f} mV is too near the float of {float_mv} mV, {remedy}"
        )


def _status_led(s: Subject) -> Findings:
    if s.chip.STATUS_SINK_MA and (s.vin_mv or s.declared_mv or 0) > _LED_SAFE_MV:
        yield warning(
            "chrg_pin",
            f"{s.chip.PINS['chrg']} sinks only {s.chip.STATUS_SINK_MA} mA, and an LED fed from this input would keep the "
            "GPIO from going low; feed it from 3V3",
        )


def _ground(s: Subject) -> Findings:
    lift_mv = s.config["ceiling_ma"] * _GROUND_MOHM / 1000
    if lift_mv > _GROUND_ERROR_MV and not s.channel["meter"]:
        yield warning(
            "vbat",
            f"{_GROUND_MOHM} mΩ of ground shared with this current lifts the ADC's pin by {lift_mv:.0f} mV; "
            "give the MCU a ground wire of its own to the cell, or add a meter",
        )


def _shunt(s: Subject) -> Findings:
    meter = s.channel["meter"]
    if not meter:
        return
    chip, ohm, limit_ma = (
        METERS[meter["chip"]],
        meter["shunt_ohm"],
        s.config["limits"]["over_current_ma"],
    )
    range_ma = chip.range_ma(ohm)
    ends = f"with {show(ohm)} the {chip.title} saturates at {range_ma:.0f} mA"
    remedy = f"use a shunt of {show(ohm * range_ma / limit_ma * 0.95)} or less"
    if range_ma < s.worst_ma:
        yield error(
            "meter.shunt_ohm", f"{ends}, and the chip gives up to {s.worst_ma:.0f} mA; {remedy}"
        )
    elif range_ma <= limit_ma:
        yield warning(
            "meter.shunt_ohm",
            f"{ends}, so it cannot see the over-current limit of {limit_ma} mA; {remedy}",
        )
    elif ohm * s.config["ceiling_ma"] > _SHUNT_DROP_MV:
        yield warning(
            "meter.shunt_ohm",
            f"it drops {ohm * s.config['ceiling_ma']:.0f} mV, which slows the charge; use a smaller one",
        )
    elif s.config["ceiling_ma"] / 10 < _LEAST_COUNTS * range_ma / chip.full_scale:
        yield warning(
            "meter.shunt_ohm",
            "this is too small to measure the current at the end of a charge; use a larger one",
        )


def _low(s: Subject) -> Findings:
    limits = s.config["limits"]
    if (
        s.channel["limits"]["low_mv"]
        and not limits["dead_mv"] < limits["low_mv"] < 0.93 * s.config["float_mv"]
    ):
        yield error(
            "limits.low_mv",
            f"this is the voltage of the whole pack, and must lie between {limits['dead_mv']} and {0.93 * s.config['float_mv']:.0f} mV",
        )


def _standby(s: Subject) -> Findings:
    cut_off_ma = s.config["ceiling_ma"] * s.chip.END_PERMILLE / 1000
    on_mains = can_stop(s.channel) and not (s.channel["panel"] or s.channel["boost"])
    if on_mains and s.channel["standby"] == "cycle" and s.channel["load_ma"] >= cut_off_ma:
        yield warning(
            "standby",
            "on mains, this load drains the full cell until it is charged again, which wears it; "
            + "add a meter, and " * (not s.channel["meter"])
            + 'write standby = "hold"',
        )


def _sagging_status(s: Subject) -> Findings:
    sees_input = s.channel["vin"] or s.channel["vbus_pin"] is not None
    if s.chip.STATUS_DRIVES_HIGH and s.channel["chrg_pin"] is not None and not sees_input:
        yield warning(
            "chrg_pin",
            f"with no input, {s.chip.PINS['chrg']} can sag low, which reads as charging; add vin or vbus_pin",
        )


def _pack(s: Subject) -> Findings:
    cell = s.channel["cell"]
    if needs_balancer(s.channel):
        yield warning(
            "cell.series",
            f"only the sum of the {cell['series']} cells is watched, so one can be overcharged; use a pack with a balancer",
        )


def _switched_divider(s: Subject) -> Findings:
    if s.channel["vbat"]["enable_pin"] is not None:
        yield warning(
            "vbat.enable_pin",
            "with a switched divider, an empty holder can read as a full cell",
        )


def _vbus_pin(s: Subject) -> Findings:
    if s.channel["vbus_pin"] is not None and (s.vin_mv or s.declared_mv or 0) > _HIGHEST_USB_MV:
        yield error(
            "vbus_pin", "this is for USB, and a higher input would overdrive the pin; use vin"
        )


def shared_supply(board: Board) -> Findings:
    if len(board["channel"]) > 1:
        yield warning(
            "channel",
            "if the channels shared one supply, charge current would flow through the MCU's "
            "ground wires; give each channel a supply of its own",
        )


CHANNEL_RULES = (
    _with_no_supervisor, _input_above_float, _status_led, _sagging_status, _ground, _shunt, _low, _standby, _pack,
    _switched_divider, _vbus_pin,
)  # fmt: skip
