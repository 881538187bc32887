"""A real mosquitto on loopback, a listener on it, and the example on a virtual board."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tarfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from helpers import succeed, virtual
from paho.mqtt import client as mqtt

USER, PASSWORD = "charger", "n0t-in-any-l0g"
ID = b"virtual".hex()
MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin")


def umqtt():
    """The library's source: CHARGESUP_UMQTT names a simple.py, or else `make` has fetched one."""
    if given := os.environ.get("CHARGESUP_UMQTT"):
        return Path(given).read_bytes()
    for archive in Path(sys.prefix).glob("umqtt/*.tar.gz"):
        with tarfile.open(archive) as files:
            return files.extractfile(next(n for n in files.getnames() if "simple.py" in n)).read()
    pytest.skip("no umqtt.simple: `make test` fetches it")


def wait_for(condition, within_s=60):
    deadline = time.monotonic() + within_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"not within {within_s} s"
        time.sleep(0.02)
    return found


class Broker:
    def __init__(self, folder):
        if not MOSQUITTO:
            pytest.skip("mosquitto is not installed")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._settings, passwords = folder / "mosquitto.conf", folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, USER, PASSWORD], check=True)
        self._settings.write_text(
            f"listener {self.port} 127.0.0.1\npassword_file {passwords}\n"
            "user root\nset_tcp_nodelay true\nlog_dest none\n"
        )
        self.heard = []

    def add_settings(self, text):
        self._settings.write_text(self._settings.read_text() + text)

    def start(self):
        self._process = subprocess.Popen([MOSQUITTO, "-c", self._settings])
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self._client.username_pw_set(USER, PASSWORD)
        self._client.on_message = lambda _, __, got: self.heard.append((got.topic, got.payload))
        wait_for(self._listens)
        self._client.subscribe("#")
        self._client.loop_start()

    def stop(self):
        self._client.disconnect()
        self._client.loop_stop()
        self._process.kill()
        self._process.wait()

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, 1, retain).wait_for_publish()

    def next(self, ending, **fields):
        """The next payload on a topic that ends so, as JSON if it is that, with these fields."""

        def take():
            while self.heard:
                topic, payload = self.heard.pop(0)
                if topic.endswith(ending):
                    value = json.loads(payload) if payload.startswith(b"{") else payload.decode()
                    if all(value.get(key) == wanted for key, wanted in fields.items()):
                        return value

        return wait_for(take)

    def _listens(self):
        try:
            return self._client.connect("127.0.0.1", self.port) == 0
        except ConnectionRefusedError:
            return False


@contextmanager
def example(folder, port, events="", board="pico_sgm40567", speed=8, program="", **secrets):
    """The shipped example, with control on, on a virtual board. Gives its serial port."""
    succeed("example", "home_assistant", folder)
    secrets = {"MQTT_PORT": port, "MQTT_USER": USER, "MQTT_PASSWORD": PASSWORD, **secrets}
    with (folder / "secrets.py").open("a") as file:
        file.writelines(f"{key} = {value!r}\n" for key, value in secrets.items())
    main = folder / "main.py"
    main.write_text(main.read_text().replace("CONTROL = False", "CONTROL = True\n" + program))
    (folder / "lib/umqtt").mkdir(parents=True)
    (folder / "lib/umqtt/simple.py").write_bytes(umqtt())
    (folder / "run.toml").write_text(f'board = "{board}"\nmain = "main.py"\n{events}')
    with virtual(folder / "run.toml", "--speed", speed, "--soc", 50) as serial_port:
        yield serial_port
