"""The outputs: the lines that stop a chip or lower its current, the load, the LED and the alarm."""
