"""Every reference board, and boards that use the options which none of those does."""

from campaign import benches
from helpers import board

from chargectl import board as boards

_WIDE = {"pin": 28, "top_ohm": "200k", "bottom_ohm": "33k"}
_AMPLIFIER = {"pin": 29, "mv_per_a": 500, "zero_mv": 200}
_NIMH = {"chemistry": "nimh", "series": 3, "capacity_mah": 2000}

BOARDS = {
    **{name: boards.load(name) for name in boards.shipped()},
    **{name: benches.board("pico_sgm40567", name) for name in benches.CIRCUITS},
    "mcp73832": board("mcp73832"),
    "22 V in": board("sgm40567", vin=_WIDE, cutoff_pin=5),
    "status capacitor": board("sgm40567", status_capacitor=True, pwm=None, invert_control=True),
    "wakes a flat cell": board("slm6150", {"unsupervised": "on"}, invert_control=True),
    "stops unpowered": board("slm6500", invert_control=True, ibat=_AMPLIFIER),
    "steps": benches.board("pico_tp4054", "steps"),
    "monitor only": benches.board("pico_cn3065", "monitor only"),
    "boost": board("slm6803", boost=True, chip_ntc=None, cell=None),
    "three NiMH": board("sgm40567", variant="3.65", f_pin="open", cell=_NIMH),
}
