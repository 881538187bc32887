"""The device's filesystem under CPython. As in littlefs, a write takes effect when it is closed."""

import errno
import io
import posixpath
import random
from collections.abc import Iterator
from types import SimpleNamespace
from typing import IO, Any

_BLOCK = 4096
_FILLER = "/filler"
_BLOCKS = 352  # a Pico's
_FOLDER, _FILE = 0x4000, 0x8000


class _Written(io.BytesIO):
    def __init__(self, files: dict[str, bytes], path: str, content: bytes) -> None:
        super().__init__(content)
        self._files, self._path = files, path

    def write(self, data: Any, /) -> int:
        return super().write(data.encode() if isinstance(data, str) else data)

    def flush(self) -> None:
        self._files[self._path] = self.getvalue()

    def close(self) -> None:
        if not self.closed:
            self.flush()
        super().close()


class MemoryFs:
    """It is also the `os` module. `files` has each file's content by its absolute path."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.folders = {""}
        self.writes = 0
        self.failure: int | None = None  # the errno with which every write fails
        self._folder = "/"
        self._random = random.Random(0)

    def install(self, files: dict[str, bytes]) -> None:
        """Put files there from outside, by their paths from the root."""
        for name, content in files.items():
            self.files["/" + name] = content
            while name := posixpath.dirname(name):
                self.folders.add("/" + name)

    def fill(self, full: bool) -> None:
        """Take all the room that is left with one file, or remove that."""
        self.files.pop(_FILLER, None)
        if full:
            self.files[_FILLER] = bytes(_BLOCK * self._free_blocks())

    def modules(self) -> dict[str, Any]:
        """The modules as they are after a reset."""

        def ignore(*_args: object, **_named: object) -> None:
            """There are no blocks here, so mounting has nothing to do."""

        self._folder = "/"
        flash = SimpleNamespace(readblocks=ignore, writeblocks=ignore, ioctl=ignore)
        return {
            "os": self,
            "rp2": SimpleNamespace(Flash=lambda: flash),
            "vfs": SimpleNamespace(VfsLfs2=ignore, mount=ignore, umount=ignore),
        }

    def open(self, path: str, mode: str = "r", encoding: str = "utf-8") -> IO[Any]:
        path = self._absolute(path)
        if "r" in mode and "+" not in mode:
            file = io.BytesIO(self._get(path))
        else:
            self._begin_write(path)
            old = self._get(path) if "r" in mode else self.files.get(path, b"")
            file = _Written(self.files, path, b"" if "w" in mode else old)
            self.files.setdefault(path, b"")
            file.seek(0, io.SEEK_END if "a" in mode else io.SEEK_SET)
        return file if "b" in mode else io.TextIOWrapper(file, encoding, newline="\n")

    def stat(self, path: str) -> tuple[int, ...]:
        path = self._absolute(path)
        kind, size = (_FOLDER, 0) if path in self.folders else (_FILE, len(self._get(path)))
        return (kind, 0, 0, 0, 0, 0, size, 0, 0, 0)

    def statvfs(self, _path: str) -> tuple[int, ...]:
        free = self._free_blocks()
        return (_BLOCK, _BLOCK, _BLOCKS, free, free, 0, 0, 0, 0, 255)

    def listdir(self, path: str = "") -> list[str]:
        self.stat(path)
        path = self._absolute(path)
        inside = (name.rpartition("/") for name in (*self.folders, *self.files))
        return sorted(name for folder, _, name in inside if folder == path and name)

    def ilistdir(self, path: str = "") -> Iterator[tuple[str, int, int, int]]:
        for name in self.listdir(path):
            status = self.stat(posixpath.join(path, name))
            yield name, status[0], 0, status[6]

    def mkdir(self, path: str) -> None:
        path = self._absolute(path)
        if path in self.folders or path in self.files:
            raise OSError(errno.EEXIST, path)
        self._begin_write(path)
        self.folders.add(path)

    def rmdir(self, path: str) -> None:
        if self.listdir(path):
            raise OSError(errno.ENOTEMPTY, path)
        self.folders.discard(self._absolute(path))

    def rename(self, old: str, new: str) -> None:
        content = self._get(self._absolute(old))
        self.remove(old)
        self.files[self._absolute(new)] = content

    def remove(self, path: str) -> None:
        self._get(self._absolute(path))
        del self.files[self._absolute(path)]

    def chdir(self, path: str) -> None:
        self.stat(path)
        self._folder = self._absolute(path) or "/"

    def getcwd(self) -> str:
        return self._folder

    def sync(self) -> None:
        """Nothing is cached."""

    def urandom(self, count: int) -> bytes:
        """One run gives one result."""
        return self._random.randbytes(count)

    def _free_blocks(self) -> int:
        if self.failure == errno.ENOSPC:
            return 0
        return max(0, _BLOCKS - sum(-(-len(data) // _BLOCK) for data in self.files.values()))

    def _absolute(self, path: str) -> str:
        return posixpath.normpath(posixpath.join(self._folder, path)).rstrip("/")

    def _get(self, path: str) -> bytes:
        if path not in self.files:
            raise OSError(errno.ENOENT, path)
        return self.files[path]

    def _begin_write(self, path: str) -> None:
        if self.failure:
            raise OSError(self.failure, path)
        if not self._free_blocks():  # littlefs writes even a change of a file to a new block
            raise OSError(errno.ENOSPC, path)
        if path.rpartition("/")[0] not in self.folders:
            raise OSError(errno.ENOENT, path)
        self.writes += 1
