"""Tells Home Assistant what the chargers do, over MQTT. See docs/home-assistant.md.

Only this file and `link` stay in the heap. The others are loaded when they are needed.
"""

import json
from binascii import hexlify
from time import ticks_diff, ticks_ms

from micropython import const

from ..loading import load_module, unload
from .link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..channel import Channel
    from ..console import Console
    from ..patterns import Ticks

    Problems = dict[tuple[str, str | None], tuple[str, str]]  # channel, reason: status, health

_MINUTE_MS = const(60_000)
_SUBSCRIBED_MS = const(5000)  # Home Assistant misses a state that comes just after discovery
_MOST_COMMANDS = const(32)  # that wait to be obeyed; a flood must not fill the heap
NO_PROBLEM = ("good", "unknown", "no_battery")  # of the healths


class HomeAssistant:
    """`client` is umqtt.simple's MQTTClient, not yet connected. `control` lets commands in."""

    def __init__(self, chg: "Console", client: "Any", control: bool = False) -> None:
        self.chg, self.control = chg, control
        self.id = hexlify(chg.supervisor.machine.unique_id()).decode()
        self.topic = "chargesup/" + self.id + "/"
        self.error: "str | None" = "not_connected"  # why nothing is being published
        self._link = Link(client)
        self._untold: "Problems" = {}
        self._told: "Problems" = {}  # to the broker, but perhaps unheard
        self._shown: "dict[str, tuple[Any, ...]]" = {}  # what each channel's last state said
        self._commands: "dict[bytes, bytes]" = {}
        self._listening = self._announce = True
        self._unsaved = self._saved_lately = False
        self._minute = ticks_ms()
        self._announced: "Ticks | None" = None  # when, until the states have been sent again
        client.set_callback(self._receive)
        chg.supervisor.observer = self
        for channel in chg.supervisor.channels:
            self.observe(channel)

    def poll(self) -> None:
        """Call this about once a second. It raises nothing: `error` names what is wrong."""
        link, now = self._link, ticks_ms()
        try:
            if not 0 <= ticks_diff(now, self._minute) < _MINUTE_MS:
                self._each_minute(now)
            if link.is_due():
                link.client.set_last_will(self.topic + "availability", b"offline", True)
                link.open(self.chg.paused())
                link.client.subscribe(b"homeassistant/status")
                if self.control:
                    link.client.subscribe(self.topic + "+/set/+")
                self._announce = self._listening = True
            if link.is_open:
                self._serve(now)
                self.error = None
        except Exception as error:
            self.error = link.fail(error)
        except BaseException as error:  # Ctrl-C may have left half a packet
            self.error = link.fail(error)
            raise

    def observe(self, channel: "Channel") -> None:
        """The supervisor calls this at each change, so a problem is noted even with no `poll`."""
        report = channel.report
        if report.health not in NO_PROBLEM:
            self._untold[channel.name, report.reason] = report.status, report.health

    def _each_minute(self, now: "Ticks") -> None:
        self._minute, self._saved_lately = now, False
        self._shown.clear()
        if self._listening and self._link.is_steady():
            self._told.clear()
        self._save()

    def _serve(self, now: "Ticks") -> None:
        self._link.listen()
        if self._announce:
            self._call("discovery", self._link.client)
            self._announce, self._announced = False, now
            self._shown.clear()
        elif self._announced is not None and ticks_diff(now, self._announced) >= _SUBSCRIBED_MS:
            self._announced = None
            self._shown.clear()
        if self._commands:
            commands, self._commands = self._commands, {}
            self._shown.clear()  # so that a refused value goes back in Home Assistant too
            self._unsaved |= self._call("commands", commands)
            self._save()
        for reading in self.chg.read():
            self._tell(reading)

    def _tell(self, reading: "Any") -> None:
        name, now = reading["channel"], (reading["channel"], reading["reason"])
        for key in list(self._untold):
            if key[0] == name and key != now:  # it has come and gone
                status, health = self._untold[key]
                past = dict(reading, status=status, health=health, reason=key[1], past=True)
                self._publish(past, key)
        if _summary(reading) != self._shown.get(name) or now in self._untold:
            self._publish(reading, now)

    def _publish(self, reading: "Any", key: "tuple[str, str | None]") -> None:
        """At QoS 1, so that a problem counts as told only once the broker has it."""
        payload = json.dumps(reading).encode()
        self._link.client.publish(self.topic + key[0] + "/state", payload, False, 1)
        self._shown[key[0]] = _summary(reading)
        if key in self._untold:
            self._told[key] = self._untold.pop(key)

    def _receive(self, topic: bytes, payload: bytes) -> None:
        if topic == b"homeassistant/status":
            self._listening = payload == b"online"
            if self._listening:  # it has restarted, or has found the broker later than we did
                self._announce = True
                self._untold.update(self._told)
        elif self.control and len(self._commands) < _MOST_COMMANDS:
            self._commands[topic] = payload

    def _save(self) -> None:
        """At most once a minute, so that a busy automation cannot wear the flash out."""
        if self._unsaved and not self._saved_lately:
            self._saved_lately = True
            self._unsaved = bool(self.chg.supervisor.recorder.write(settings=True))

    def _call(self, file: str, argument: "Any") -> "Any":
        try:
            return load_module("homeassistant." + file).run(self, argument)
        finally:
            unload(__name__ + "." + file)


def _summary(reading: "Any") -> "tuple[Any, ...]":
    """A change in any of these is published at once."""
    keys = ("status", "phase", "health", "reason", "low", "enabled", "limit_pct", "current_ma")
    return tuple(reading[key] for key in keys)
