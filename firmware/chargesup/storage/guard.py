"""A block device, this module itself, that shows when littlefs is in the middle of something.

rp2 runs soft callbacks inside flash reads and writes, and littlefs is not re-entrant, so a tick
that wrote then would damage any file. Callbacks run only at branches, and there is none between
littlefs and the lines below that set and clear `busy`.

Nothing here may allocate. A finaliser closes a forgotten file with the heap locked; and anywhere
else an allocation may start a collection, whose finalisers would enter littlefs a second time.
MicroPython takes a frame of over 11 words from the heap, which rules out a class, a `finally` and
even a named exception.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

busy = False
ours = False  # the supervisor is writing

_read: "Any" = None
_write: "Any" = None
_control: "Any" = None


def install(flash: "Any") -> None:
    """Mount the root again, on this module."""
    global _read, _write, _control
    import vfs

    _read, _write, _control = flash.readblocks, flash.writeblocks, flash.ioctl
    # As the port's own _boot.py mounts it. The stubs take VfsLfs2 for a block device.
    filesystem = vfs.VfsLfs2(sys.modules[__name__], progsize=256)  # type: ignore[abstract, arg-type]
    vfs.umount("/")
    vfs.mount(filesystem, "/")


def readblocks(block: int, buffer: bytearray, offset: int = 0) -> "Any":
    global busy
    busy = True
    try:
        result = _read(block, buffer, offset)
        busy = False
        return result
    except:  # noqa: E722
        return _interrupted()


def writeblocks(block: int, buffer: bytes, offset: int = 0) -> "Any":
    global busy
    busy = True
    try:
        result = _write(block, buffer, offset)
        busy = False
        return result
    except:  # noqa: E722
        return _interrupted()


def ioctl(operation: int, argument: int) -> "Any":
    global busy
    busy = True
    try:
        result = _control(operation, argument)
        busy = False
        return result
    except:  # noqa: E722
        return _interrupted()


def _interrupted() -> int:
    """The port raises only Ctrl-C, once an operation is done. That must not cut our write short."""
    global busy
    if ours:
        busy = False
        return 0
    busy = False
    raise KeyboardInterrupt
