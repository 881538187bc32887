"""The names under which `chargectl pull` of every release reads the log."""

from .storage.log import read_segment, segment_numbers, segment_path

__all__ = ("read_segment", "segment_numbers", "segment_path")
