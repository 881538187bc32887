"""The shipped example on the virtual board, through real sockets."""

import re
import socket
import threading
from contextlib import suppress

import pytest
import serial
from broker import ID, PASSWORD, Broker, example, wait_for
from helpers import ask, succeed

SET = f"chargesup/{ID}/sgm40567/set/"
SAYS_EACH_CHANGE = "chg.on_change(lambda reading: print(reading['health']))"


def hot(from_s, to_s):
    return f"event = [{{at_s = {from_s}, temp_c = 55}}, {{at_s = {to_s}, temp_c = 25}}]"


def prints(port, *texts):
    """Waits for the program to print these in turn, and gives all that it has printed."""
    printed = bytearray()
    with serial.Serial(port, timeout=0) as console:
        wanted = re.compile(".*".join(texts).encode(), re.DOTALL)
        wait_for(lambda: printed.extend(console.read(4096)) or wanted.search(printed))
    return printed.decode()


@pytest.fixture
def broker(tmp_path):
    started = Broker(tmp_path)
    started.start()
    yield started
    started.stop()


def test_discovery_a_fault_and_commands(broker, tmp_path):
    with example(tmp_path / "ha", broker.port, hot(14, 20)) as port:
        config = broker.next(f"homeassistant/device/{ID}/config")
        assert config["cmps"]["sgm40567_limit_pct"]["cmd_t"] == SET + "limit_pct"
        assert broker.next("/availability") == "online"
        assert broker.next("/sgm40567/state", reason="hot")["temp_c"] > 45
        broker.next("/state", status="charging")

        broker.publish(SET + "limit_pct", "7" * 300_000, retain=True)
        broker.publish(SET + "current_ma", "80")
        assert broker.next("/state", current_ma=80)["limit_pct"] == 100
        broker.publish("homeassistant/status", "online")
        assert broker.next("/config") == config

        succeed("pull", "--csv", tmp_path / "out/log.csv", "--port", port)
        kept = [path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()]
        assert PASSWORD.encode() not in b"".join(kept) + succeed("status", "--port", port).encode()
        broker.heard.clear()
        broker.next("/state")
    assert broker.next("/availability") == "offline"


def test_a_fault_is_told_after_the_brokers_death_and_return(broker, tmp_path):
    with example(tmp_path / "ha", broker.port, hot(30, 36), program=SAYS_EACH_CHANGE) as port:
        broker.next("/state", status="charging")
        broker.stop()
        prints(port, "overheat", "good")
        broker.start()
        broker.publish("homeassistant/status", "online", retain=True)
        assert broker.next("/state", reason="hot")["past"]
        assert broker.next("/state", health="good")["status"] == "charging"


def test_a_wrong_password_is_named_and_the_charge_goes_on(broker, tmp_path):
    with example(tmp_path / "ha", broker.port, MQTT_PASSWORD="wrong-one") as port:
        assert "wrong-one" not in prints(port, "Home Assistant: bad_login")
        assert "refuses the user name or the password" in succeed("status", "--port", port)
        assert ask("status", "--port", port)[0]["status"] == "charging"


ACCEPTED = b"\x20\x02\x00\x00"


@pytest.mark.parametrize(
    ("sends", "hangs_up", "error"),
    [
        (b"", False, "timed_out"),
        (ACCEPTED + b"\x30\x40\x00", False, "timed_out"),
        (ACCEPTED + b"\x30\x40\x00", True, "connection_lost"),
        (b"HTTP/1.1 400 Bad Request\r\n", False, "no_broker"),
        (b"\x20\x02\x00\x03", False, "broker_refuses"),
    ],
    ids=["silent", "silent in mid-packet", "gone in mid-packet", "a web server", "unavailable"],
)
@pytest.mark.one_is_enough
def test_a_broken_broker_ends_in_a_named_error(sends, hangs_up, error, tmp_path):
    clients = []

    def serve():
        with suppress(OSError):
            while True:
                clients.append(server.accept()[0])
                clients[-1].sendall(sends)
                if hangs_up:
                    clients[-1].shutdown(socket.SHUT_WR)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        with example(tmp_path / "ha", server.getsockname()[1]) as port:
            assert "Traceback" not in prints(port, "Home Assistant: " + error)
            wait_for(lambda: len(clients) > 1)
            assert ask("status", "--port", port)[0]["status"] == "charging"
