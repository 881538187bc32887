"""Reads the settings and the state as release 0.1 stored them."""

from ..storage.disk import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_AT_THE_FLOAT_MV = 65535  # no rise can restart a timer that was already running


def upgrade(document: "dict[str, Any]", hardware: "dict[str, str]") -> None:
    """Bring either document to format 2, in place."""
    # Format 1 names no hardware. `chargectl flash` notes what the board file was; without that
    # note, a channel is taken to be the one that has its name now.
    released = load("board-v1")
    known = released["hardware"] if released else hardware
    document["hardware"] = {name: known.get(name, "") for name in document["channels"]}
    for saved in document["channels"].values():
        if "charge" not in saved:
            continue  # the settings have the same keys in both formats
        under_way, precharge_ms, charge_ms, cv_ms, retries, uah, start = saved["charge"]
        permille, total_mah, learned_mah, gain_permille = saved["gauge"]
        saved["retries"] = retries
        saved["charge"] = {
            "under_way": under_way,
            "precharge_ms": precharge_ms,
            "charge_ms": charge_ms,
            "cv_ms": cv_ms,
            "charged_uah": uah,
            "stored_uah": uah,
            "top_mv": _AT_THE_FLOAT_MV if cv_ms else 0,
        }
        saved["total_mah"] = total_mah
        saved["gauge"] = {
            "permille": permille,
            "learned_mah": learned_mah,
            "start_permille": start,
            "since_start_uah": uah,
        }
        saved["float"] = {"gain_permille": gain_permille}
