"""Announces the device. chargectl has worked its entities out, and left them in a file."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from . import HomeAssistant

_PATH = "/lib/chargesup/homeassistant/discovery.txt"


def run(ha: "HomeAssistant", client: "Any") -> None:
    """Each line is a piece of the JSON. One that begins with `!` is a control; `@` is the ID."""
    payload = bytearray()
    with open(_PATH) as file:
        for line in file:
            if ha.control or line[0] != "!":
                payload.extend(line[1:-1].replace("@", ha.id).encode())
    client.publish("homeassistant/device/" + ha.id + "/config", payload, True, 1)
    client.publish(ha.topic + "availability", b"online", True, 1)
