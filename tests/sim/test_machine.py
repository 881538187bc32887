"""The simulated `machine` is as strict as each port's source."""

import pytest
from helpers import board

from chargectl.sim import machine
from chargectl.sim.mcu import Mcu
from chargectl.sim.world import World


def port(name):
    mcu = Mcu(World(board(name)))
    mcu.world.refresh()
    modules = machine.modules(mcu)
    return mcu, modules["machine"], modules["time"]


@pytest.mark.parametrize(
    ("name", "call", "error"),
    [
        ("pico_sgm40567", "Timer(0)", ValueError),
        ("pico_sgm40567", "ADC(Pin(5))", ValueError),
        ("pico_sgm40567", "ADC(Pin(26)).read_uv()", AttributeError),
        ("pico_sgm40567", "ADC(Pin(26), atten=3)", TypeError),
        ("pico_sgm40567", "WDT(timeout=8389)", ValueError),
        ("pico_sgm40567", "Pin(30)", ValueError),
        ("esp32_sgm40567", "Timer(-1)", ValueError),
        ("esp32_sgm40567", "Pin(18).irq(print, hard=True)", TypeError),
        ("esp32_sgm40567", "Pin(34, Pin.OUT)", ValueError),
    ],
)
def test_refuses_what_the_port_refuses(name, call, error):
    with pytest.raises(error):
        eval(call, dict(vars(port(name)[1])))


def test_ticks_wrap_at_2_to_the_30():
    mcu, _, time = port("pico_sgm40567")
    mcu.boot_ms = 10 - (1 << 30)
    before = time.ticks_ms()
    time.sleep_ms(25)
    assert (time.ticks_ms(), time.ticks_diff(time.ticks_ms(), before)) == (15, 25)


def test_adc_is_quantised_noisy_and_centred():
    _, m, _ = port("pico_sgm40567")
    adc = m.ADC(m.Pin(27))  # two equal resistors at 25 C
    codes = [adc.read_u16() >> 4 for _ in range(1000)]
    assert 3 < len(set(codes)) < 12
    assert sum(codes) / 1000 == pytest.approx(2048, abs=0.6)


def test_an_rp2040_pad_in_reset_fights_the_pull_up():
    assert port("pico_sgm40567")[0].world.circuits[0].control_v == pytest.approx(2.75)
