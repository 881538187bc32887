"""MCP73832: the MCP73831, with an open drain for its status pin."""

from . import mcp73831
from .base import DARK


class Model(mcp73831.Model):
    UNPOWERED = DARK
