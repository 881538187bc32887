"""TP4054: linear, 500 mA, one Li-ion cell."""

from ..patterns import CHRG, NONE
from .defaults import *

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Stop

NAME = "TP4054"
PINS = {"input": "VCC", "set": "PROG", "control": "PROG", "chrg": "CHRG"}
PACKAGE = "SOT-23-5"
PINOUT = {"1": "CHRG", "2": "GND", "3": "BAT", "4": "VCC", "5": "PROG"}
STOP: "Stop" = "open_set"
OPTIONS = ("steps",)

VIN_MAX_MV = 6500
VIN_ABSOLUTE_MV = 7000
UVLO_MV = 3400  # the lowest threshold, less the widest hysteresis
HEADROOM_MV = 140
SWITCH_MOHM = 600  # assumed

CURRENT_RANGE_MA = (20, 500)
CURRENT_MAX_PCT = 107
TRICKLE_BELOW_PERMILLE = 690  # 2.9 V
HIGHEST_PERMILLE = 1010
RECHARGE_PERMILLE = 942  # 200 mV below the lowest float
WHEN_FULL = "falls_silent"

DIE_LIMIT_C = 120
THETA_C_PER_W = 230  # assumed: the MCP73831's, in the same package
GOOD_THETA_C_PER_W = 130

PATTERNS = (
    # With no cell the period is up to 2 s, and the pin is assumed low for half of that at most.
    (("idle", 2600), ("charging", 1300)),
    (("no_battery", NONE, CHRG, (7, 1300), (30, 2600)),),
)


def current_ma(r_ohm: float) -> float:
    return 1_000_000 / r_ohm


def resistor_ohm(ma: float) -> float:
    return 1_000_000 / ma


def float_mv(options: object) -> int:
    return 4200
