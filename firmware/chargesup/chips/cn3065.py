"""CN3065: linear, 1 A, one cell, for solar panels."""

from ..patterns import TP4056_FAMILY
from .defaults import *

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Options, Stop

NAME = "CN3065"
PINS = {"input": "VIN", "set": "ISET", "control": "TEMP", "chrg": "CHRG", "done": "DONE"}
PACKAGE = "DFN-8 3 x 3 mm"
EXPOSED_PAD = True
PINOUT = {
    "1": "TEMP", "2": "ISET", "3": "GND", "4": "VIN", "5": "BAT", "6": "DONE", "7": "CHRG", "8": "FB",
}  # fmt: skip
STOP: "Stop" = "lower"  # under 46% of the input; grounding TEMP only turns the check off
OPTIONS = ("steps", "r_x_ohm", "module")
MODULE_PADS = ("IN+", "IN-", "BAT+", "BAT-")

VIN_MAX_MV = 6000
VIN_ABSOLUTE_MV = 6500
UVLO_MV = 3500  # the sheet gives no minimum
WEAK_BELOW_MV = 4400  # it lowers the current to hold the input at 4.35 V
HEADROOM_MV = 90
SWITCH_MOHM = 300  # assumed

CURRENT_RANGE_MA = (50, 1000)
CURRENT_MAX_PCT = 120
SET_PIN_MV = 2000
TRICKLE_BELOW_PERMILLE = 714  # 3.0 V
END_PERMILLE = 110
HIGHEST_PERMILLE = 1010
RECHARGE_PERMILLE = 955  # 100 mV below the lowest float, and a margin

DIE_LIMIT_C = 115
THETA_C_PER_W = 60  # assumed: the sheet gives none
FEEDBACK_UA = 3.04

PATTERNS = TP4056_FAMILY


def current_ma(r_ohm: float) -> float:
    return 1_800_000 / r_ohm


def resistor_ohm(ma: float) -> float:
    return 1_800_000 / ma


def float_mv(options: "Options") -> int:
    return round(4200 + FEEDBACK_UA * options["r_x_ohm"] / 1000)
