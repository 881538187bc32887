"""Builds the supervisor from the board's figures. All of this package is unloaded afterwards.

A module that only some boards need is imported where it is needed, to spare the heap.
"""

import sys
import time

from machine import Pin

from ..adc import Input
from ..channel import Channel
from ..console import Console
from ..outputs import Output
from ..sensors import Sensors
from ..status_pins import StatusPins
from ..storage.recorder import Recorder
from ..supervisor import Supervisor
from .log import open_log
from .restore import restore
from .sharing import share_machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..figures import BoardFigures, ChannelFigures
    from ..mux import Mux
    from .bus import Bus
    from .port import Port

# Programs make objects of these modules' classes, or start-up has yet to.
_STILL_BUILT = ("console", "decoder", "sharing")


def assemble(board: "BoardFigures", started_ms: "Any", version: str) -> Console:
    port: "Port"
    if board["port"] == "rp2":
        from .rp2 import Rp2

        port = Rp2(board["mcu"])
    else:
        from .esp32 import Esp32

        port = Esp32()
    storage_error = port.guard_flash()
    mux = None
    if board["mux_pins"]:
        from ..mux import Mux

        mux = Mux(board["mux_pins"])
    bus = None
    if board["i2c"]:
        from .bus import Bus

        bus = Bus(board["i2c"])
    channels = [_channel(port, mux, bus, figures) for figures in board["channels"]]
    recorder = Recorder(board, channels, open_log(board), storage_error)
    restore(board, channels, recorder)
    cause, since_s = port.reset_cause(started_ms), recorder.asleep_since_s
    recorder.asleep_since_s = None
    if cause == "deep_sleep" and since_s is not None:
        recorder.skip(max(0, int(time.time()) - since_s - 1))  # the log has moved on a second
    recorder.note_reset(cause)
    indicators = None
    if board["led_pin"] is not None or board["alarm_pin"] is not None:
        from ..indicators import Indicators

        indicators = Indicators(board, channels)
    supervisor = Supervisor(board, version, channels, recorder, indicators, port.watchdog_max_ms)
    supervisor.stopped_in_sleep = cause == "deep_sleep" and bool(supervisor.stops)
    replaced = bus.replaced if bus else {}
    timer = port.take_over(supervisor, replaced)
    share_machine(supervisor, replaced)
    supervisor.start(timer)
    _drop_constructors()
    return Console(supervisor)


def _channel(
    port: "Port", mux: "Mux | None", bus: "Bus | None", figures: "ChannelFigures"
) -> Channel:
    inputs = {
        name: Input(port.adc_reader(spec["pin"]), port.adc_shift, port.adc_step_uv, spec, mux)
        for name, spec in figures["sensors"].items()
    }
    try:
        for each in inputs.values():
            each.learn_noise()
    except OSError:
        pass  # the first tick meets the same, and reports it
    output: Output
    if figures["pwm"]:
        from ..pwm import PwmOutput

        output = PwmOutput(figures, figures["pwm"])
    elif figures["step_pins"]:
        from ..steps import SteppedOutput

        output = SteppedOutput(figures)
    else:
        output = Output(figures)
    meter, number = figures["meter"], figures["cutoff_pin"]
    sensors = bus.sensors(figures, inputs, meter) if bus and meter else Sensors(figures, inputs)
    cutoff = None if number is None else Pin(number, Pin.OUT, value=0)
    return Channel(figures, sensors, StatusPins(figures, port.hard_irq), output, cutoff)


def _drop_constructors() -> None:
    """Everything has been built and restored, so that code is dead weight."""
    for name, module in sys.modules.items():
        if name.startswith("chargesup.") and name.split(".")[1] not in _STILL_BUILT:
            for kind in module.__dict__.values():
                if isinstance(kind, type) and getattr(kind, "__module__", None) == name:
                    for method in ("__init__", "restore"):
                        if method in kind.__dict__:
                            setattr(kind, method, None)  # delattr would leave it referenced
