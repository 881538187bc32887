"""`machine` as the user's program gets it. docs/programs.md lists what differs from the port's."""
