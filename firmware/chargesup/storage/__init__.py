"""What goes to flash: the log, settings and state. docs/log-format.md describes the formats."""
