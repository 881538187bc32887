"""Logs and captures: reports, replays, decoding and plots."""
