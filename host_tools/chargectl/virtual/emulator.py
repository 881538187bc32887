"""Boots a real MicroPython image in the rp2040py emulator, with the models on its pins."""

import os
import select
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from rp2040py.boards import BoardSpec
from rp2040py.device.base_device import BaseDevice, ResetCause

from ..board import pin_uses
from ..sim.meter import Ina
from ..sim.scenario import Scenario
from ..sim.stage import Stage
from ..sim.world import World
from .host import serial_port

CLOCK_HZ = 125_000_000
_SLICE_MS = 10  # outputs are looked at this often; inputs change at their exact times
_PWM_FUNCTION = 4
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


class _Bus:
    """Answers an emulated I2C controller, a byte at a time, from the meters' models."""

    def __init__(self, controller: Any, world: World) -> None:
        self._controller, self._world = controller, world
        self._device: Ina | None = None
        self._written, self._sent = b"", 0
        controller.on_connect = self._connect
        controller.on_write_byte = self._write
        controller.on_read_byte = self._read

    def _connect(self, address: int, _mode: object) -> None:
        self._device, self._written, self._sent = self._world.on_the_bus(address), b"", 0
        self._controller.complete_connect(self._device is not None)

    def _write(self, byte: int) -> None:
        self._written += bytes([byte])
        if self._device:
            self._device.write(self._written)
        self._controller.complete_write(self._device is not None)

    def _read(self, _acknowledged: bool) -> None:
        self._sent += 1
        self._controller.complete_read(self._device.read(self._sent)[-1] if self._device else 0xFF)


class Emulator:
    def __init__(self, image: Path, scenario: Scenario) -> None:
        self.stage = Stage(scenario)
        self.world = self.stage.world
        self._device: Any = BaseDevice(board=BoardSpec(image=image))
        self.mcu: Any = self._device.mcu
        self.output = bytearray()
        self.enumerations = 0
        self.on_slice: Callable[[], None] = lambda: None
        self._input = bytearray()
        self._parked_read: tuple[int, int] | None = None
        self._driven = [pin for pin, _, kind in pin_uses(scenario["board"]) if kind == "out"]
        self._select = scenario["board"]["mux"]["select_pins"] if scenario["board"]["mux"] else []
        self._conversions = 0
        self._alarm = self.mcu.clock.create_alarm(self._device.simulator.stop)
        self._wire_usb()
        self._wire_pins()
        for bus in self.mcu.i2c:
            _Bus(bus, self.world)
        self.mcu.core.pc = 0x10000000  # past the boot ROM

    @property
    def time_s(self) -> float:
        return float(self.mcu.clock.nanos / 1e9)

    def drive_of(self, pin: int) -> float | None:
        """A pin's level, or its duty from the PWM registers, or None if it is not driven."""
        pad = self.mcu.gpio[pin]
        pwm = self.mcu.pwm.channels[pin >> 1 & 7]
        if pad.function_select == _PWM_FUNCTION and pwm.csr & 1:
            compare = pwm.cc >> 16 if pin & 1 else pwm.cc & 0xFFFF
            return float(min(1, compare / (pwm.top + 1)))
        return int(pad.output_value) if pad.output_enable else None

    def run(self, seconds: float) -> None:
        clock, simulator, world = self.mcu.clock, self._device.simulator, self.world
        end_ms = world.now_ms + round(seconds * 1000)
        while world.now_ms < end_ms:
            stop_ms = min(end_ms, world.now_ms + _SLICE_MS, max(world.next_ms, world.now_ms + 1))
            while clock.nanos < stop_ms * 1e6:
                self._alarm.schedule(stop_ms * 1e6 - clock.nanos)
                simulator.stopped = False
                self._feed_usb()
                simulator._execute_batch()
            for pin in self._driven:
                world.drive(pin, self.drive_of(pin))
            world.advance(stop_ms)
            self.on_slice()

    def run_until(self, condition: Callable[[], object], within_s: float = 30) -> None:
        deadline = self.time_s + within_s
        while not condition():
            if self.time_s > deadline:
                raise TimeoutError(
                    f"after {within_s} s the board had printed {bytes(self.output[-300:])!r}"
                )
            self.run(0.002)

    def send(self, data: bytes) -> None:
        self._input += data

    def read_to(self, marker: bytes, within_s: float = 30) -> str:
        self.run_until(lambda: marker in self.output, within_s)
        text, _, self.output[:] = self.output.partition(marker)
        return text.decode()

    def enter_raw_repl(self) -> None:
        self.run_until(lambda: self.enumerations)
        self.run(0.05)
        self.output.clear()
        self.send(b"\r\x03\x01")
        self.read_to(_RAW_PROMPT)

    def start(self, code: str) -> None:
        self.send(code.encode() + b"\x04")
        self.read_to(b"OK")

    def execute(self, code: str, within_s: float = 30) -> str:
        self.start(code)
        printed, error = self.read_to(b"\x04", within_s), self.read_to(b"\x04>")
        if error:
            raise RuntimeError(error)
        return printed.strip()

    def soft_reset(self) -> None:
        """From the raw REPL, so that boot.py runs and main.py does not."""
        self.send(b"\x04")
        self.read_to(_RAW_PROMPT)

    def power_cycle(self) -> None:
        self.mcu.watchdog.write_uint32(0, 0)  # the emulator's reset would leave it counting
        self._device.hard_reset(cause=ResetCause.POWER_ON)
        self.enumerations = 0

    def run_tool(self, command: Sequence[str]) -> subprocess.CompletedProcess[str]:
        """Run a host program against the board. "PORT" among its arguments stands for the port."""
        with serial_port(None) as (ours, name), TemporaryFile("w+") as log:
            arguments = [name if each == "PORT" else each for each in command]
            with subprocess.Popen(arguments, stdout=log, stderr=subprocess.STDOUT) as tool:
                self.output.clear()
                while (readable := select.select([ours], [], [], 0)[0]) or tool.poll() is None:
                    if readable:
                        self.send(os.read(ours, 4096))
                    self.run(0.002)
                    if self.output and select.select([], [ours], [], 0)[1]:
                        del self.output[: os.write(ours, self.output)]
            self.run(0.05)
            log.seek(0)
            return subprocess.CompletedProcess(arguments, tool.returncode, log.read())

    def _wire_pins(self) -> None:
        world, adc = self.world, self.mcu.adc
        convert, model = adc.on_adc_read, self.stage.mcu

        def sample(channel: int) -> None:
            for pin in self._select:
                world.drive(pin, self.drive_of(pin))
            self._conversions += 1
            noise = model.noise[self._conversions % len(model.noise)]
            code = int(world.analog_v(26 + channel) * model.adc_gain / 3.3 * 4096 + noise)
            adc.channel_values[channel] = model.codes[max(0, min(4095, code))]
            convert(channel)

        adc.on_adc_read = sample
        world.on_edge = lambda pin: self.mcu.gpio[pin].set_input_value(bool(world.levels[pin]))
        for pin in world.levels:
            world.on_edge(pin)

    def _wire_usb(self) -> None:
        """The emulator's host answers every read at once, even with nothing, so the CPU never
        sleeps. Reads are parked here until there is something to send."""
        serial, usb = self._device.cdc, self.mcu.usb_ctrl
        self._answer_read: Callable[[int, int], None] = usb.on_endpoint_read
        bus_reset = usb.on_reset

        def connected() -> None:
            self.enumerations += 1

        def park(endpoint: int, size: int) -> None:
            if endpoint == serial._out_endpoint:
                self._parked_read = (endpoint, size)
                self._feed_usb()
            else:
                self._answer_read(endpoint, size)

        def forget() -> None:
            self._parked_read = None
            bus_reset()

        serial.on_serial_data, serial.on_device_connected = self.output.extend, connected
        usb.on_endpoint_read, usb.on_reset = park, forget

    def _feed_usb(self) -> None:
        if self._parked_read and self._input:
            (endpoint, size), self._parked_read = self._parked_read, None
            for byte in self._input[:size]:
                self._device.cdc.send_serial_byte(byte)
            del self._input[:size]
            self._answer_read(endpoint, size)
