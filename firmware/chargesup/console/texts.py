"""Reads `texts.txt`: the console's help, and a sentence and a remedy for each reason."""

PATH = "/lib/chargesup/console/texts.txt"


def lines(topic: str) -> "list[str]":
    """Nothing for a reason from a later release, which chargectl may meet on a board."""
    found: "list[str]" = []
    heading = "[" + topic + "]"
    with open(PATH) as file:
        for line in file:
            if line.rstrip() == heading:
                break
        for line in file:
            if not line.strip():
                break
            found.append(line.rstrip())
    return found


def explanation(reason: "str | None", can_stop: bool = True) -> "list[str]":
    if reason == "cannot_stop" and not can_stop:
        return lines("it only warns")
    return lines(reason) if reason else []
