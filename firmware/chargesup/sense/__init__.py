"""The first stage of a tick: the readings, and the edges of the status pins."""
