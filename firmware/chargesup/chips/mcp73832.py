"""MCP73832: the MCP73831, with an open drain for its status pin."""

from .mcp73831 import *

NAME = "MCP73832"
STATUS_DRIVES_HIGH = False
