from pathlib import Path

from chargectl.testing import Bench

LAMP = 15


def test_the_lamp_is_lit_while_the_cell_is_hot():
    with Bench("pico_slm6150", Path(__file__).with_name("main.py")) as bench:
        bench.until(lambda now: now["status"] == "charging", within_s=10)
        assert bench.pin(LAMP) == 0

        bench.set(temp_c=55).run(4)
        assert bench.pin(LAMP) == 1
        assert bench.now["true_ibat_ma"] <= 0
