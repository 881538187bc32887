"""The device's filesystem under CPython. As in littlefs, a write takes effect when it is closed."""

import errno
import io
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import IO, Any


class MemoryFs:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.folders = {""}
        self.writes = 0
        self.failure: int | None = None  # the errno with which every write fails

    def modules(self) -> dict[str, Any]:
        def ignore(*_args: object, **_named: object) -> None:
            """There are no blocks here, so mounting has nothing to do."""

        return {
            "os": self,
            "rp2": SimpleNamespace(
                Flash=lambda: SimpleNamespace(readblocks=None, writeblocks=None, ioctl=None)
            ),
            "vfs": SimpleNamespace(VfsLfs2=ignore, mount=ignore, umount=ignore),
        }

    @contextmanager
    def open(self, path: str, mode: str = "r") -> Iterator[IO[Any]]:
        if "r" in mode:
            data = self._get(path)
            yield io.BytesIO(data) if "b" in mode else io.StringIO(data.decode())
            return
        self._begin_write(path)
        file = io.BytesIO()
        yield file
        self.files[path] = (self.files.get(path, b"") if "a" in mode else b"") + file.getvalue()

    def stat(self, path: str) -> tuple[int, ...]:
        return (0x4000,) if path in self.folders else (0x8000, 0, 0, 0, 0, 0, len(self._get(path)))

    def listdir(self, path: str) -> list[str]:
        self.stat(path)
        return [name.rpartition("/")[2] for name in self.files if name.rpartition("/")[0] == path]

    def mkdir(self, path: str) -> None:
        self._begin_write(path)
        self.folders.add(path)

    def rename(self, old: str, new: str) -> None:
        self.files[new] = self._get(old)
        del self.files[old]

    def remove(self, path: str) -> None:
        self._get(path)
        del self.files[path]

    def _get(self, path: str) -> bytes:
        if path not in self.files:
            raise OSError(errno.ENOENT, path)
        return self.files[path]

    def _begin_write(self, path: str) -> None:
        if self.failure:
            raise OSError(self.failure, path)
        if path.rpartition("/")[0] not in self.folders:
            raise OSError(errno.ENOENT, path)
        self.writes += 1
