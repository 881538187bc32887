"""Decides what goes to flash and when. A failing flash is reported, and stops nothing."""

from micropython import const

from . import guard, memory
from .log import Log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel
    from .port import Port

_BURST = const(30)  # events a channel may log at once; it earns one more with each sample
_RETRY_S = const(60)
_FIRST_CHECKPOINT_S = const(20)  # a board that keeps browning out never gets this far
_CHECKPOINT_S = const(300)
_ENOSPC = const(28)


class Recorder:
    def __init__(self, port: "Port", board: "dict[str, Any]", channels: "list[Channel]") -> None:
        self._channels = channels
        self.guard = guard
        self.error: "str | None" = None
        self._usable = True
        if port.callbacks_interrupt_flash:
            try:
                import rp2  # type: ignore[import-not-found, unused-ignore]

                guard.install(rp2.Flash())
            except OSError:
                self._usable = False
                self.error = "the filesystem is not littlefs, so nothing is stored"
        self.damaged = memory.restore(channels)
        self.log = Log(board["log_segments"])
        self._sample_s: int = board["sample_s"]
        self._started_s = self.log.now_s
        self._next_sample_s = [self._started_s + 3] * len(channels)
        self._credit = [_BURST] * len(channels)
        self._tried = [0] * len(channels)
        self._checkpoint_s = self._started_s + _FIRST_CHECKPOINT_S
        self._retry_s = self._looked_s = self._ms = 0
        self._urgent = self._state_due = self._progressed = False

    def note_reset(self, cause: str) -> None:
        self.log.note(cause)
        self._urgent = cause == "watchdog"

    def advance(self, dt: int) -> None:
        self._ms += dt
        if self._ms >= 1000:
            self.log.now_s += self._ms // 1000
            self._ms %= 1000

    def record(self, index: int, channel: "Channel") -> None:
        if self.guard.ours:
            return  # a command is writing the buffer out; all this can wait a tick
        log = self.log
        faults = channel.protection.faults
        if channel.changed:
            channel.changed = False
            self._progressed = True
            if self._credit[index] or faults & channel.protection.latching & ~channel.saved_faults:
                self._credit[index] -= self._credit[index] > 0
                log.add("change", index, channel)
        if (
            faults != channel.saved_faults and log.now_s > self._started_s + 2
        ) or faults & ~channel.saved_faults:
            latched = (faults ^ channel.saved_faults) & channel.protection.latching
            if latched & ~self._tried[index]:  # no back-off may hold a new latch back
                self._retry_s = 0
            self._tried[index] = latched
            if latched or self._credit[index]:
                self._state_due = True
                self._urgent = self._urgent or faults & ~channel.saved_faults != 0
        if log.now_s >= self._next_sample_s[index]:
            self._next_sample_s[index] = log.now_s + self._sample_s
            self._credit[index] += self._credit[index] < _BURST
            log.add("sample", index, channel)
        if channel.tracker.charging:
            self._progressed = True

    def write_what_is_due(self) -> None:
        now_s = self.log.now_s
        if now_s == self._looked_s and not self._urgent:
            return
        self._looked_s = now_s
        if now_s >= self._checkpoint_s:
            # Early checkpoints come sooner, so that a loop of resets cannot outrun the timers.
            wait_s = max(_FIRST_CHECKPOINT_S, (now_s - self._started_s) // 4)
            self._checkpoint_s = now_s + min(wait_s, _CHECKPOINT_S)
            self._state_due = self._state_due or self._progressed
        flush = self._urgent or self.log.due()
        if (flush or self._state_due) and now_s >= self._retry_s:
            self.write(state=self._state_due, log=flush)

    def write(self, state: bool = False, log: bool = False, settings: bool = False) -> "str | None":
        """Write now, and return what went wrong."""
        if not self._usable:
            self._urgent = self._state_due = False
            self._retry_s = self.log.now_s + _RETRY_S
            return self.error
        if self.guard.busy or self.guard.ours:  # a callback has interrupted another write
            self._state_due = self._state_due or state
            return "the flash is busy"
        self.guard.ours = True
        try:
            if settings:
                memory.save(memory.SETTINGS, self._channels)
            if state:
                self._state_due = True
                faults = [channel.protection.faults for channel in self._channels]
                memory.save(memory.STATE, self._channels)
                for index, channel in enumerate(self._channels):
                    channel.saved_faults, self._tried[index] = faults[index], 0
                self._state_due = self._progressed = False
            if log:
                self.log.flush()
                self._urgent = False
            self.error = None
        except (OSError, MemoryError) as error:
            self._recover(error)
        finally:
            self.guard.ours = False
        return self.error

    def _recover(self, error: BaseException) -> None:
        self._retry_s = self.log.now_s + _RETRY_S
        self.error = "flash write failed: " + repr(error)
        if isinstance(error, OSError) and error.errno == _ENOSPC:
            self.error = "the filesystem is full"
            try:
                self.log.drop_oldest()  # new faults matter more than old samples
            except OSError:
                pass
