"""What feeds a charger: the voltage that each source gives at a current."""

from math import log


class Bench:
    def __init__(self, open_v: float = 5.0, ohm: float = 0.02) -> None:
        self.open_v = open_v
        self.ohm = ohm

    def volts(self, amps: float) -> float:
        return self.open_v - amps * self.ohm


class Panel:
    """A silicon panel by the single-diode law, rated at 1000 W/m2 and 25 C."""

    def __init__(self, rated_v: float, rated_a: float) -> None:
        self._rated_v, self._rated_a = rated_v, rated_a
        self._knee_v = rated_v / 19  # n kT/q for each 0.6 V cell in series
        self.shine(0.0, 25.0)

    def shine(self, w_per_m2: float, air_c: float) -> None:
        sun = max(w_per_m2, 0.0) / 1000
        self.short_a = self._rated_a * sun
        self.open_v = 0.0
        if sun > 1e-5:
            warm = 1 - 0.003 * (air_c + 25 * sun - 25)  # full sun heats it by about 25 K
            self.open_v = max(0.0, self._rated_v * warm + self._knee_v * log(sun))

    def volts(self, amps: float) -> float:
        if amps >= self.short_a:
            return 0.0
        return max(0.0, self.open_v + self._knee_v * log(1 - amps / self.short_a))


class Switched:
    """A source behind the cut-off, an AO3401A."""

    _ON_OHM = 0.054

    def __init__(self, source: "Bench | Panel", closed: bool) -> None:
        self._source = source
        self.open_v = source.open_v if closed else 0.0

    def volts(self, amps: float) -> float:
        return self._source.volts(amps) - amps * self._ON_OHM if self.open_v else 0.0
