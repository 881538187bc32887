"""The `machine` and `time` modules of a simulated MCU. They refuse what the real port refuses."""

from ..board.ticks import PERIOD, ticks_diff
from .adc import NOISE_LENGTH
from .mcu import Reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .mcu import Mcu

_WATCHDOG_MAX_MS = {"RP2040": 8388, "RP2350": 16777}
_WATCHDOG_AT = {"RP2040": 0x40058000, "RP2350": 0x400D8000}
_ESP32_BUS_WAIT_MS = 300  # on a busy bus, whatever the timeout
_LET_GO_IN_SLEEP = ("ESP32C3", "ESP32S3")  # of each pin that is not held
_FOR_EVER_MS = 1 << 40
# What each kind of reset leaves in the watchdog's registers REASON and SCRATCH4.
_WATCHDOG_LEAVES = {"power": (0, 0), "watchdog": (1, 0x6AB73121), "hard": (2, 0), "uf2": (1, 0)}


class Module:
    def __init__(self, **members: "Any") -> None:
        for name, member in members.items():
            setattr(self, name, member)


def _pin_class(mcu: "Mcu") -> "Any":
    world, part = mcu.world, mcu.part

    class Pin:
        IN, OUT = 0, 1
        PULL_UP, PULL_DOWN = 1, 2
        IRQ_RISING, IRQ_FALLING = 1, 2

        def __init__(
            self, number: "Any", mode: "int | None" = None, pull: "Any" = None, **named: "Any"
        ) -> None:
            if number == "LED" and part.port == "rp2":
                number = 25
            if number not in part.pins:
                raise ValueError("invalid pin")
            self.number = number
            self.init(mode, pull, **named)

        def init(
            self,
            mode: "int | None" = None,
            pull: "Any" = None,
            *,
            value: "Any" = None,
            hold: "bool | None" = None,
        ) -> None:
            number = self.number
            if hold is not None:
                if part.port == "rp2":
                    raise TypeError("extra keyword arguments given")
                (mcu.held.add if hold else mcu.held.discard)(number)
            if mode == Pin.OUT and number in part.input_only:
                raise ValueError("pin can only be input")
            if mode is not None:
                mcu.pwms.pop(number, None)
                level = int(bool(world.outputs.get(number) == 1 if value is None else value))
                world.drive(number, level if mode == Pin.OUT else None)

        def value(self, level: "Any" = None) -> "int | None":
            number = self.number
            if level is None:
                return (
                    world.levels[number]
                    if number in world.levels
                    else int(world.outputs.get(number) == 1)
                )
            if world.outputs.get(number) is not None and number not in mcu.pwms:
                world.drive(number, 1 if level else 0)
            return None

        __call__ = value

        def on(self) -> None:
            self.value(1)

        def off(self) -> None:
            self.value(0)

        def toggle(self) -> None:
            self.value(not self.value())

        def irq(self, handler: "Any" = None, trigger: int = 3, **named: "Any") -> None:
            hard = named.pop("hard", False) if part.port == "rp2" else False
            if named:
                raise TypeError("extra keyword arguments given")
            if handler:
                mcu.handlers[self.number] = (handler, self, trigger, hard)
            else:
                mcu.handlers.pop(self.number, None)

    return Pin


def _adc_class(mcu: "Mcu") -> "Any":
    part, noise, codes, analog_v = mcu.part, mcu.noise, mcu.codes, mcu.world.analog_v
    top_mv = part.adc_range_mv[1]

    class Adc:
        def __init__(self, pin: "Any") -> None:
            self._pin = pin if isinstance(pin, int) else pin.number
            self._per_volt = 4096000 / top_mv
            if part.port == "rp2" and isinstance(pin, int) and pin < 4:
                self._pin += 26
                self._per_volt /= 2  # the pad's pull-down stays on, and loads the divider
            if self._pin not in part.adc and self._pin not in part.adc2:
                raise ValueError("invalid ADC pin")
            mcu.world.advance(mcu.world.now_ms)  # a real boot takes long enough for a stop to act
            self._index = self._pin * 131 % NOISE_LENGTH

        def read_u16(self) -> int:
            self._index = index = (self._index + 1) % NOISE_LENGTH
            code = int(analog_v(self._pin) * self._per_volt * mcu.adc_gain + noise[index])
            code = codes[0 if code < 0 else code if code < 4096 else 4095]
            return code << 4 | code >> 8

    class Esp32Adc(Adc):
        ATTN_0DB, ATTN_11DB = 0, 3

        def __init__(self, pin: "Any", *, atten: int = 3) -> None:
            super().__init__(pin)
            self._top_uv = 1000 * (top_mv if atten == 3 else 950)

        def read_uv(self) -> int:
            if not mcu.adc_calibrated:
                raise OSError(-262, "ESP_ERR_NOT_SUPPORTED")
            return min((self.read_u16() >> 4) * top_mv // 4096 * 1000 + 500, self._top_uv)

    return Adc if part.port == "rp2" else Esp32Adc


def _i2c_class(mcu: "Mcu") -> "Any":
    world, on_rp2 = mcu.world, mcu.part.port == "rp2"

    class I2c:
        def __init__(
            self, id: int = 0, *, sda: "Any", scl: "Any", freq: int = 400_000, timeout: int = 50_000
        ) -> None:
            if on_rp2 and (sda.number % 4, scl.number % 4) != (2 * id, 2 * id + 1):
                raise ValueError("bad SDA or SCL pin")
            self._wired = [sda.number, scl.number] == world.bus_pins
            self._timeout_ms = timeout // 1000 if on_rp2 else _ESP32_BUS_WAIT_MS

        def _device(self, address: int) -> "Any":
            if self._wired and not world.levels[world.bus_pins[0]]:
                mcu.block(self._timeout_ms)
                raise OSError(110, "ETIMEDOUT")
            device = world.on_the_bus(address) if self._wired else None
            if not device:
                raise OSError(5, "EIO") if on_rp2 else OSError(19, "ENODEV")
            return device

        def scan(self) -> "list[int]":
            return [each for each in range(8, 120) if self._wired and world.on_the_bus(each)]

        def writeto(self, address: int, data: bytes, stop: bool = True) -> None:
            self._device(address).write(data)

        def readfrom(self, address: int, count: int, stop: bool = True) -> "Any":
            return self._device(address).read(count)

        def writeto_mem(self, address: int, register: int, data: bytes) -> None:
            self.writeto(address, bytes([register]) + bytes(data))

        def readfrom_mem(self, address: int, register: int, count: int) -> "Any":
            device = self._device(address)
            device.write(bytes([register]))
            return device.read(count)

        def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
            buffer[:] = self.readfrom_mem(address, register, len(buffer))

    return I2c


def _pwm_class(mcu: "Mcu") -> "Any":
    on_rp2 = mcu.part.port == "rp2"

    class Pwm:
        def __init__(self, pin: "Any", *, freq: int = 5000, duty_u16: int = 0) -> None:
            if pin.number in mcu.part.input_only:
                raise ValueError("invalid pin")
            self._pin = pin.number
            self.freq(freq)
            self._active = True
            mcu.pwms[self._pin] = 0
            self.duty_u16(duty_u16)

        def freq(self, hz: int) -> None:
            if not 8 <= hz <= 40_000_000:
                raise ValueError("invalid frequency")
            self._steps = 125_000_000 // hz if on_rp2 else 1 << len(bin(80_000_000 // hz)) - 3

        def duty_u16(self, duty: int) -> None:
            if not isinstance(duty, int):
                raise TypeError("can't convert float to int")
            if not on_rp2 and not self._active:
                raise RuntimeError("PWM is inactive")
            if not on_rp2 and not 0 <= duty <= 65535:
                raise ValueError("duty_u16 must be from 0 to 65535")
            if self._pin in mcu.pwms:
                mcu.pwms[self._pin] = round(min(duty, 65535) * self._steps / 65535) / self._steps
                mcu.world.drive(self._pin, mcu.pwms[self._pin])

        def deinit(self) -> None:
            self._active = False
            if self._pin in mcu.pwms:  # still routed to the pin, which is left low at worst
                mcu.world.drive(self._pin, 0)

    return Pwm


def _timer_class(mcu: "Mcu") -> "Any":
    shared: "dict[int, Any]" = {}  # on esp32, each number is one object

    class Timer:
        ONE_SHOT, PERIODIC = 0, 1

        def __new__(cls, number: int = -1, **named: "Any") -> "Any":
            return shared.get(number) or object.__new__(cls)

        def __init__(self, number: int = -1, **named: "Any") -> None:
            hardware = range(2 if mcu.part.title == "ESP32C3" else 4)
            if number not in ((-1,) if mcu.part.port == "rp2" else hardware):
                raise ValueError("Timer doesn't exist")
            if number >= 0:
                shared[number] = self
            if named:
                self.init(**named)

        def init(
            self,
            *,
            mode: int = 1,
            period: int = 1000,
            freq: "float | None" = None,
            callback: "Callable[[Any], None]" = lambda timer: None,
        ) -> None:
            self.deinit()
            self._mode, self._callback = mode, callback
            self._period = max(1, round(1000 / freq) if freq else period)
            self.due_ms = mcu.world.now_ms + self._period
            mcu.timers.append(self)

        def deinit(self) -> None:
            if self in mcu.timers:
                mcu.timers.remove(self)

        def fire(self) -> None:
            # The queue holds eight callbacks, and drops the rest.
            self.due_ms = max(self.due_ms + self._period, mcu.world.now_ms - 7 * self._period)
            if self._mode == Timer.ONE_SHOT:
                self.deinit()
            self._callback(self)

    return Timer


def _watchdog_class(mcu: "Mcu") -> "Any":
    class Wdt:
        def __init__(self, id: int = 0, timeout: int = 5000) -> None:
            if id or not 0 < timeout <= _WATCHDOG_MAX_MS.get(mcu.part.title, timeout):
                raise ValueError("timeout out of range")
            mcu.watchdog_ms = timeout
            self.feed()

        def feed(self) -> None:
            mcu.bites_ms = mcu.world.now_ms + mcu.watchdog_ms

    return Wdt


def _unwind(kind: str) -> None:
    raise Reset(kind)


def modules(mcu: "Mcu", restart: "Callable[[str], None]" = _unwind) -> "dict[str, Any]":
    """The modules as they are after the MCU's latest reset."""

    def lightsleep(ms: int) -> None:
        if mcu.part.port == "esp32":  # its watchdog's clock stops too
            mcu.bites_ms += ms
        before = dict(mcu.world.outputs)
        for pin in before:
            if mcu.part.title in _LET_GO_IN_SLEEP and pin not in mcu.held:
                mcu.world.drive(pin, None)
            elif pin in mcu.pwms:  # its clock stops, and the worse level is taken
                mcu.world.drive(pin, 0)
        mcu.asleep_ms += ms
        mcu.block(ms)
        for pin, duty in before.items():
            mcu.world.drive(pin, duty)

    def deepsleep(ms: int = _FOR_EVER_MS) -> None:
        if mcu.part.port == "rp2":
            lightsleep(ms)
            restart("hard")
        mcu.timers, mcu.handlers, mcu.pwms = [], {}, {}
        mcu.world.release()
        lightsleep(ms)
        restart("deep")

    if mcu.part.port == "rp2":
        causes = {"power": 1, "hard": 3, "watchdog": 3, "uf2": 3}
        base, (reason, scratch) = _WATCHDOG_AT[mcu.part.title], _WATCHDOG_LEAVES[mcu.cause]
        extras: "dict[str, Any]" = {"mem32": {base + 0x08: reason, base + 0x1C: scratch}}
    else:
        causes = {"power": 1, "hard": 2, "watchdog": 3, "deep": 4, "soft": 5}
        extras = {"HARD_RESET": 2, "DEEPSLEEP_RESET": 4, "SOFT_RESET": 5}
    machine = Module(
        Pin=_pin_class(mcu),
        ADC=_adc_class(mcu),
        I2C=_i2c_class(mcu),
        PWM=_pwm_class(mcu),
        Timer=_timer_class(mcu),
        WDT=_watchdog_class(mcu),
        PWRON_RESET=1,
        WDT_RESET=3,
        reset_cause=lambda: causes[mcu.cause],
        reset=lambda: restart("hard"),
        soft_reset=lambda: restart("soft"),
        lightsleep=lightsleep,
        deepsleep=deepsleep,
        idle=lambda: mcu.sleep(1),
        unique_id=lambda: b"virtual",
        **extras,
    )
    time = Module(
        ticks_ms=mcu.ticks_ms,
        ticks_us=lambda: 1000 * mcu.ticks_ms() % PERIOD,
        time=lambda: mcu.world.now_ms // 1000,
        ticks_diff=ticks_diff,
        ticks_add=lambda ticks, delta: (ticks + delta) % PERIOD,
        sleep=lambda seconds: mcu.sleep(int(seconds * 1000)),
        sleep_ms=lambda ms: mcu.sleep(ms),
        sleep_us=lambda us: mcu.sleep(us // 1000) if us >= 1000 else None,
    )
    return {"machine": machine, "time": time}
