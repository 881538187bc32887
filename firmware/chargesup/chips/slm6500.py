"""SLM6500(S): buck, 2 A, one Li-ion cell."""

from ..patterns import TP4056_FAMILY
from .defaults import *

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Stop

NAME = "SLM6500"
TOPOLOGY = "buck"
PINS = {
    "input": "VCC",
    "set": "VS",
    "control": "TS",
    "chrg": "NCHRG",
    "done": "NSTDBY",
    "ntc": "TS",
}
PACKAGE = "ESOP-8"
EXPOSED_PAD = True
PINOUT = {
    "1": "GND", "2": "VCC", "3": "NCHRG", "4": "NSTDBY", "5": "TS", "6": "BAT", "7": "VS", "8": "LX",
}  # fmt: skip
STOP: "Stop" = "ground"  # it has no enable pin
OPTIONS = ("chip_ntc",)  # its resistor carries the charge current, so no GPIO can switch it

VIN_MAX_MV = 6000
VIN_ABSOLUTE_MV = 8500
UVLO_MV = 3250
WEAK_BELOW_MV = 3700  # it stops and starts at its lockout
HEADROOM_MV = 300
SWITCH_MOHM = 200  # the high-side switch and the sense resistor

CURRENT_RANGE_MA = (100, 2000)
CURRENT_MAX_PCT = 110
TRICKLE_BELOW_PERMILLE = 690  # 2.9 V
HIGHEST_PERMILLE = 1010
RECHARGE_PERMILLE = 913  # the table allows 320 mV below the lowest float

NTC_WINDOW = (45, 80, "parallel", "VIN")
DIE_LIMIT_C = 140
THETA_C_PER_W = 60  # assumed: the sheet gives none
EFFICIENCY_PCT = 90
SWITCHING_KHZ = 1200
INDUCTOR_RANGE_UH = (2.2, 10)

PATTERNS = TP4056_FAMILY


def current_ma(r_ohm: float) -> float:
    return 100 / r_ohm


def resistor_ohm(ma: float) -> float:
    return 100 / ma


def float_mv(options: object) -> int:
    return 4200
