"""Decides what goes to flash and when. A failing flash is reported, and stops nothing."""

from micropython import const

from . import disk, guard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..channel import Channel
    from ..figures import BoardFigures
    from .log import Log

DOCUMENT_FORMAT = 2  # of the settings and the state

_BURST = const(30)  # events a channel may log at once; it earns one more with each sample
_FIRST_SAMPLE_S = const(3)  # the readings and the passing faults have settled by now
_RETRY_S = const(60)
_HEAP_RETRY_S = const(5)  # a full heap soon passes, and trying again wears no flash
_FIRST_CHECKPOINT_S = const(20)  # a board that keeps browning out never gets this far
_CHECKPOINT_S = const(300)
_CHECKPOINT_PARTS = const(4)  # until then, a reset loses no more than this part of the uptime
_RESETS_WORTH_A_WRITE = const(20)  # an endless loop of them must not wear the flash out
_RESETS_FORGOTTEN_S = const(86_400)
_WRITE_DEPTH = const(9)  # the stack that a write needs, littlefs included, in Python calls
_ENOSPC = const(28)


def _descend(calls: int) -> None:
    """Raises if the stack is too short, which must not be found out halfway through littlefs."""
    if calls:
        _descend(calls - 1)


class Recorder:
    def __init__(
        self, board: "BoardFigures", channels: "list[Channel]", log: "Log", unusable: "str | None"
    ) -> None:
        self._channels = channels
        self._hardware = board["hardware"]
        self._unusable = self.error = unusable
        self.log = log
        self.notices: "list[str]" = []  # what a change of board file has moved or dropped
        self.settings_damaged = False
        self.asleep_since_s: "int | None" = None  # by time.time(), around a deep sleep
        self.watchdog_resets = 0  # since the last power-on, and with less than a day between
        self.saved_faults = [0] * len(channels)  # those that the flash knows of
        self._sample_s = board["sample_s"]
        self._started_s = log.now_s
        self._next_sample_s = [log.now_s + _FIRST_SAMPLE_S] * len(channels)
        self._credit = [_BURST] * len(channels)
        self._tried = [0] * len(channels)
        self._checkpoint_s = log.now_s + _FIRST_CHECKPOINT_S
        self._retry_s = 0
        self.worth_a_look = True  # something may be due
        self._urgent = self._state_due = self._progressed = False

    def note_reset(self, cause: str) -> None:
        self.reset_cause = cause
        self.log.note(cause)
        if cause == "watchdog":
            self.watchdog_resets += 1
            self._urgent = self._state_due = self.watchdog_resets <= _RESETS_WORTH_A_WRITE
        elif cause != "soft_reset":  # as mpremote makes, when somebody comes to look
            self._forget_resets()

    def skip(self, seconds: int) -> None:
        """The board has slept for so long, and only now started."""
        self.log.now_s += seconds
        self._started_s += seconds
        self._checkpoint_s += seconds
        self._next_sample_s = [each + seconds for each in self._next_sample_s]

    def advance(self, seconds: int) -> None:
        self.log.now_s += seconds
        self.worth_a_look = True

    def record(self, index: int, channel: "Channel") -> None:
        if guard.ours:
            return  # a command is writing the buffer out; all this can wait a tick
        log, faults, saved = self.log, channel.protection.faults, self.saved_faults[index]
        if channel.report.changed:
            channel.report.changed = False
            self._progressed = True
            if self._credit[index] or faults.active & faults.latching & ~saved:
                self._credit[index] -= self._credit[index] > 0
                log.add("change", index, channel)
        if faults.active != saved:
            self._note_faults(
                index, faults.active & ~saved, (faults.active ^ saved) & faults.latching
            )
        if log.now_s >= self._next_sample_s[index]:
            # By the clock and not by this tick, which may be some seconds late.
            late_s = (log.now_s - self._next_sample_s[index]) % self._sample_s
            self._next_sample_s[index] = log.now_s + self._sample_s - late_s
            self._credit[index] += self._credit[index] < _BURST
            log.add("sample", index, channel)
        if channel.tracker.phase:
            self._progressed = True

    def write_what_is_due(self) -> None:
        now_s = self.log.now_s
        self.worth_a_look = False
        if now_s >= self._checkpoint_s:
            # Early checkpoints come sooner, so that a loop of resets cannot outrun the timers.
            uptime_s = now_s - self._started_s
            wait_s = max(_FIRST_CHECKPOINT_S, uptime_s // _CHECKPOINT_PARTS)
            self._checkpoint_s = now_s + min(wait_s, _CHECKPOINT_S)
            if uptime_s > _RESETS_FORGOTTEN_S:
                self._forget_resets()
            self._state_due = self._state_due or self._progressed
        flush = self._urgent or self.log.due()
        if (flush or self._state_due) and now_s >= self._retry_s:
            self.write(self._state_due, flush)

    def write(self, state: bool = False, log: bool = False, settings: bool = False) -> "str | None":
        """Write now, and return what went wrong."""
        if self._unusable:
            self._urgent = self._state_due = False
            self._retry_s = self.log.now_s + _RETRY_S
            return self._unusable
        self._state_due = self._state_due or state
        if guard.busy or guard.ours:  # a callback has interrupted another write
            return "the flash is busy"
        _descend(_WRITE_DEPTH)
        try:
            guard.ours = True
            if state or settings:
                self._store(settings)
            if log:
                self.log.flush()
                self._urgent = False
            self.error = None
        except MemoryError:
            self._retry_s = self.log.now_s + _HEAP_RETRY_S
            self.error = "the heap is full"
        except OSError as error:
            self._recover(error)
        finally:
            guard.ours = False
        return self.error

    def _note_faults(self, index: int, new: int, latched: int) -> None:
        if not new and self.log.now_s < self._started_s + _FIRST_SAMPLE_S:
            return  # a passing fault from before the reset may yet be found again
        if latched & ~self._tried[index]:  # no back-off may hold a new latch back
            self._retry_s = 0
        self._tried[index] = latched
        if latched or self._credit[index]:
            self._state_due = True
            if new:
                self._urgent = self.worth_a_look = True

    def _forget_resets(self) -> None:
        if self.watchdog_resets:
            self.watchdog_resets, self._progressed = 0, True

    def _store(self, with_settings: bool) -> None:
        faults = [channel.protection.faults.active for channel in self._channels]
        settings: "dict[str, Any]" = {}
        state: "dict[str, Any]" = {}
        for channel in self._channels:
            settings[channel.name], state[channel.name] = {}, {}
            for part in channel.keepers():
                part.save(settings[channel.name], state[channel.name])
        document = {"format": DOCUMENT_FORMAT, "hardware": self._hardware, "channels": settings}
        if with_settings:
            disk.store("settings", document)
            self.settings_damaged = False
        document["channels"] = state
        document["asleep_since_s"] = self.asleep_since_s
        document["notices"] = self.notices
        document["watchdog_resets"] = self.watchdog_resets
        disk.store("state", document)
        self.saved_faults, self._tried = faults, [0] * len(faults)
        self._state_due = self._progressed = False

    def _recover(self, error: OSError) -> None:
        self._retry_s = self.log.now_s + _RETRY_S
        if error.errno != _ENOSPC:
            self.error = "flash write failed: " + repr(error)
            return
        self.error = "the filesystem is full"
        try:
            self.log.drop_oldest()  # new faults matter more than old samples
        except OSError:
            pass
