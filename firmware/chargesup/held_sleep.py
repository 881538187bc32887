"""Light sleep on an ESP32. A C3 or an S3 lets go of its pins in it, unless they are held."""

from machine import lightsleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel


def held_sleep(channels: "list[Channel]", *ms: int) -> None:
    pins: "list[Any]" = [channel.load.pin for channel in channels if channel.load]
    for channel in channels:
        if not channel.output.ma:
            pins += [pin for pin, _ in channel.output.stops]
    try:
        for pin in pins:
            pin.init(hold=True)
        lightsleep(*ms)
    finally:
        for pin in pins:
            pin.init(hold=False)
