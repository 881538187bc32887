"""`make test-home-assistant`: the example, mosquitto and the real Home Assistant."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from broker import PASSWORD, USER, Broker, example, wait_for

PYTHON = os.environ.get("CHARGESUP_HOME_ASSISTANT")
pytestmark = pytest.mark.skipif(not PYTHON, reason="`make test-home-assistant` runs it")
HOT = "event = [{at_s = 40, temp_c = 55}, {at_s = 60, temp_c = 25}]"


@pytest.fixture
def home(tmp_path):
    broker = Broker(tmp_path)
    broker.start()
    script = Path(__file__).with_name("run_home_assistant.py")
    command = [PYTHON, script, tmp_path, str(broker.port), USER, PASSWORD]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def ask(*call):
            print(json.dumps(call or None), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        ask()
        yield broker, ask
    broker.stop()


@pytest.mark.parametrize(
    ("board", "prefix"),
    [("pico_sgm40567", ""), ("picow_solar", ""), ("pico_five", "sgm40567_")],
)
def test_it_finds_every_entity_sees_a_hot_cell_and_sets_the_limit(home, tmp_path, board, prefix):
    broker, ask = home

    def state(kind, name):
        return ask()["states"].get(f"{kind}.{board}_{prefix}{name}")

    with example(tmp_path / "ha", broker.port, HOT, board, speed=3):
        entities = broker.next("/config")["cmps"]
        wait_for(lambda: state("sensor", "status") == "charging")
        found = {key: value for key, value in ask()["states"].items() if board in key}
        assert len(found) == len(entities)
        assert "unavailable" not in found.values()
        assert 3600 < float(state("sensor", "cell_voltage")) < 4200
        assert state("binary_sensor", "problem") == "off"

        wait_for(lambda: state("binary_sensor", "problem") == "on")
        assert ask()["problems"][0]["reason"] == "hot"
        wait_for(lambda: state("binary_sensor", "problem") == "off")

        limit = {"entity_id": f"number.{board}_{prefix}charge_limit", "value": 80}
        ask("number", "set_value", limit)
        broker.next("/state", limit_pct=80)
        wait_for(lambda: state("number", "charge_limit") == "80")
        ask("switch", "turn_off", {"entity_id": f"switch.{board}_{prefix}charging"})
        wait_for(lambda: state("sensor", "reason") == "disabled")
    wait_for(lambda: state("sensor", "status") == "unavailable")
    assert ask()["warnings"] == []
