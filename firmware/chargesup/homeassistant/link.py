"""The connection to the broker: when to try it, a limit on every wait, and a name for each failure."""

import time
from time import ticks_diff, ticks_ms

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..supervisor import Pause

_TIMEOUT_S = const(5)  # for all that one `poll` has to wait for
_KEEPALIVE_S = const(150)  # if the program sets none; without it, the last will is never sent
_FIRST_WAIT_MS = const(2000)
_LONGEST_WAIT_MS = const(60_000)
_LONGEST_PAUSING_WAIT_MS = const(600_000)  # where each attempt interrupts the charge
_STEADY_MS = const(60_000)  # a connection that has lasted so long starts the back-off again
_LONGEST_READ = const(80)  # more than any topic or payload that is meant for us
_MOST_MESSAGES = const(8)  # in one `poll`
_TIMED_OUT = (110, 11, 115, 116)  # ETIMEDOUT, and what the ports raise in its place
_BAD_LOGIN = (4, 5)  # MQTT's codes
_LOOKUP_ERRORS = const(-300)  # these lie between this and -1, and mbedTLS's lie below


class Link:
    def __init__(self, client: "Any") -> None:
        self.client = client
        self.is_open = False
        client.keepalive = getattr(client, "keepalive", 0) or _KEEPALIVE_S
        # An ESP32 runs no tick during a name lookup, and no port does during a TLS handshake.
        is_numeric = str(getattr(client, "server", "")).replace(".", "").isdigit()
        self._blocks = getattr(client, "ssl", None) or not is_numeric
        self._wait_ms = 0
        self._since = self._pinged = ticks_ms()
        self._socket = _BoundedSocket()

    def is_due(self) -> bool:
        return not self.is_open and not 0 <= ticks_diff(ticks_ms(), self._since) < self._wait_ms

    def is_steady(self) -> bool:
        return self.is_open and not self._wait_ms

    def open(self, pause: "Pause") -> None:
        if self._blocks:
            with pause:
                self._connect()
        else:
            self._connect()
        self._bound()
        self.is_open, self._since = True, ticks_ms()
        self._wait_ms = self._wait_ms or _FIRST_WAIT_MS // 2

    def listen(self) -> None:
        now = self._socket.began = ticks_ms()
        if ticks_diff(now, self._since) >= _STEADY_MS:
            self._wait_ms = 0
        if not 0 <= ticks_diff(now, self._pinged) < 500 * self.client.keepalive:
            self._pinged = now
            self.client.ping()
        for _ in range(_MOST_MESSAGES):
            self.client.check_msg()

    def fail(self, error: BaseException) -> str:
        """Hang up and back off. The name has nothing of the error's text, which might hold a secret."""
        was_open, self.is_open, self._since = self.is_open, False, ticks_ms()
        longest_ms = _LONGEST_PAUSING_WAIT_MS if self._blocks else _LONGEST_WAIT_MS
        self._wait_ms = min(max(2 * self._wait_ms, _FIRST_WAIT_MS), longest_ms)
        try:
            sock, self.client.sock = self.client.sock, None
            sock.close()
        except Exception:  # there may be no socket yet
            pass
        code = error.args[0] if error.args else None
        if isinstance(error, MemoryError):
            return "no_memory"
        if type(error).__name__ == "MQTTException":
            return "bad_login" if code in _BAD_LOGIN else "broker_refuses"
        if code in _TIMED_OUT:
            return "timed_out"
        if was_open:
            return "connection_lost"
        if isinstance(code, int) and _LOOKUP_ERRORS < code < -1:
            return "no_such_host"
        if isinstance(error, ValueError) or (isinstance(code, int) and code < _LOOKUP_ERRORS):
            return "tls_failed"
        return "no_broker"

    def _connect(self) -> None:
        client = self.client
        try:
            client.connect(timeout=_TIMEOUT_S)
        except TypeError:
            # umqtt.simple before 1.5 takes no timeout. This is its first call with a socket.
            client._send_str = self._send_bounded
            client.connect()

    def _send_bounded(self, text: "Any") -> None:
        self._bound()
        type(self.client)._send_str(self.client, text)

    def _bound(self) -> None:
        sock = getattr(self.client, "sock", None)
        if sock and sock is not self._socket:
            self.client.sock = self._socket.take(sock)


class _BoundedSocket:
    """Stands in for the client's socket, which would wait for ever for the rest of a packet."""

    def take(self, sock: "Any") -> "_BoundedSocket":
        sock.setblocking(False)
        self._sock, self.close = sock, sock.close
        self._waits, self.began = True, ticks_ms()
        return self

    def setblocking(self, waits: bool) -> None:
        self._waits = waits

    def read(self, count: int) -> "bytes | None":
        """What is too long to be for us is read and dropped, so that it cannot fill the heap."""
        data, is_kept = b"", count <= _LONGEST_READ
        while count:
            part = self._sock.read(min(count, 256))
            if part is None and not self._waits:
                return None
            if part == b"":
                raise OSError(-1)
            count -= self._progress(part and len(part))
            if part and is_kept:
                data += part
        return data

    def write(self, data: "Any", count: "int | None" = None) -> None:
        left = memoryview(data)[:count]
        while left:
            left = left[self._progress(self._sock.write(left)) :]

    def _progress(self, count: "Any") -> "Any":
        if ticks_diff(ticks_ms(), self.began) > 1000 * _TIMEOUT_S:
            raise OSError(_TIMED_OUT[0])
        if not count:
            time.sleep_ms(10)
        return count or 0
