"""The beta law, and the temperatures at which a chip's own thermistor network trips."""

import math
from typing import Any

_KELVIN = 273.15


def ohm_at(temp_c: float, r25: float, beta: float) -> float:
    return r25 * math.exp(beta * (1 / (temp_c + _KELVIN) - 1 / (25 + _KELVIN)))


def window_c(window: Any, r1: float, r2: float, r25: float, beta: float) -> tuple[float, float]:
    """The cold and hot limits for a chip's NTC_WINDOW; infinite where one is never reached."""

    def trips_at(percent: float) -> float:
        lower = r1 * percent / (100 - percent)  # all that lies between the pin and ground
        if window[2] == "series":
            ohm = lower - r2
        elif r2 <= lower:
            return -math.inf
        else:
            ohm = 1 / (1 / lower - 1 / r2)
        inverse = math.log(ohm / r25) / beta + 1 / (25 + _KELVIN) if ohm > 0 else 0
        return 1 / inverse - _KELVIN if inverse > 0 else math.inf

    return trips_at(window[1]), trips_at(window[0])
