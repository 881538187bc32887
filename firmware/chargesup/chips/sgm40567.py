"""SGM40567: linear, 5-700 mA, for small cells and weak sources."""

from ..patterns import CHRG, NONE
from .defaults import *

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Options, Stop

NAME = "SGM40567"
PINS = {"input": "VIN", "set": "IREF", "control": "IREF", "chrg": "nCHG"}
PACKAGE = "WLCSP-6 0.92 x 1.16 mm"
PINOUT = {"A1": "BAT", "A2": "VIN", "B1": "F", "B2": "nCHG", "C1": "IREF", "C2": "GND"}
STOP: "Stop" = "raise"  # above 1.5 V; straight to ground would remove the current limit
OPTIONS = ("steps", "pwm", "variant", "f_pin", "status_capacitor", "parallel", "saturation")

VIN_MAX_MV = 26_500
VIN_ABSOLUTE_MV = 28_000
UVLO_MV = 2200
HEADROOM_MV = DIODE_MV = 380  # up to 310 mV it may be charging through its diode
SWITCH_MOHM = 1400  # 700 mA at 1 V

CURRENT_RANGE_MA = (5, 700)
CURRENT_MAX_PCT = 100  # the sheet gives typical figures only
TRICKLE_BELOW_PERMILLE = 600  # 2.52 V on a Li-ion cell, which is lower than cells like
TRICKLE_PCT = 7
END_PERMILLE = 65
SECOND_CHARGE_PERMILLE = 20  # its drop compensation
HIGHEST_PERMILLE = 1020
RECHARGE_PERMILLE = 945  # 98.5% of the 96% that it holds
WHEN_FULL = "folds_back"

DIE_LIMIT_C = 130
THETA_C_PER_W = 158

# By suffix, for F to GND, F to BAT, and F open or at the mid-point of two cells.
F_STRAPS = ("gnd", "bat", "open")
VARIANTS_MV = {
    "3.65": (3650, 3709, 4547),
    "4.05": (4050, 4108, 5045),
    "4.2": (4200, 4257, 5235),
    "4.3": (4300, 4357, 5364),
    "4.4": (4400, 4466, 5484),
}

ORDER_CODES = {variant: "-" + variant + "XG/TR" for variant in VARIANTS_MV}

STATUS_SINK_MA = 2.4
PATTERNS = (
    # One lost pulse leaves the pin high for 3 s on a clock 20% slow.
    (("idle", 3150), ("full", 600)),
    (("charging", NONE, CHRG, (100, 260), (0, 0)),),  # 160 ms in every 1280
)
# A capacitor on nCHG bridges the gaps, and hides the end-of-charge light.
FILTERED = ((("idle", 3150), ("charging", 600)), ())


def current_ma(r_ohm: float) -> float:
    return 24e6 / r_ohm if r_ohm >= 60_000 else 20.5e6 / r_ohm + 58


def resistor_ohm(ma: float) -> float:
    return 24e6 / ma if ma <= 400 else 20.5e6 / (ma - 58)


def float_mv(options: "Options") -> int:
    return VARIANTS_MV[options["variant"]][F_STRAPS.index(options["f_pin"])]
