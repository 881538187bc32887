"""A board on a serial port: the link to it, its files, flashing, pulling and monitoring."""

from .link import ConnectionLost, Device, connect

__all__ = ["ConnectionLost", "Device", "connect"]
