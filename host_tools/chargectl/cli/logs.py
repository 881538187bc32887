"""`report`, `replay` and `decode`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import UserError, suggest
from ..text.outputs import check_outputs, printable
from ..text.units import clock
from .common import (
    ChannelName,
    Chip,
    Json,
    Plot,
    chip_named,
    print_json,
    print_table,
    progress_bar,
    quantity,
    tell,
)

if TYPE_CHECKING:
    from ..board import Board, Channel

app = typer.Typer()

Row = dict[str, Any]
_MOST_PLOTTED = 8

LogFile = Annotated[Path, typer.Argument(metavar="LOG.csv")]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="ROLE=HEADING:UNIT,...",
        help="Read another tool's log: time=Test_Time:s,vbat=Voltage:V,ibat=Current:A,temp=Temperature:C",
    ),
]


@contextmanager
def _reading(
    log: Path, columns: str | None
) -> Iterator[tuple[Iterable[tuple[str, Row]], list[str]]]:
    """The log's rows, under a progress bar. The list gets the warnings, which are printed too."""
    from ..analysis import logcsv

    reader, warnings = logcsv.reader(log, columns), list[str]()
    with progress_bar("Reading") as reader.progress:
        yield reader, warnings
    warnings += reader.warnings()
    for warning in warnings:
        tell(printable(f"warning: {warning}"))


def _only(rows: Iterable[tuple[str, Row]], channel: str | None) -> Iterator[tuple[str, Row]]:
    """One channel's rows. It need not be named if the log has just one, or names none."""
    names: dict[str, None] = {}
    for name, row in rows:
        names[name] = None
        if name in (channel, "") or (channel is None and len(names) == 1):
            yield channel or name, row
    if channel is None and len(names) > 1:
        raise UserError(
            f"the log has several channels; give --channel with one of: {', '.join(names)}"
        )
    if channel is not None and not names.keys() & {channel, ""}:
        raise UserError(f"the log has no channel '{channel}'; {suggest(channel, names)}")


def _channel_of(board: "Board", name: str) -> "Channel":
    channels = {each["name"]: each for each in board["channel"]}
    if name in channels or len(channels) == 1:
        return channels.get(name, board["channel"][0])
    if not name:
        raise UserError(
            f"the board has several channels; give --channel with one of: {', '.join(channels)}"
        )
    raise UserError(f"the board has no channel '{name}'; {suggest(name, channels)}")


def _when(time_s: float, utc: str | None) -> str:
    return utc.replace("T", " ").replace("Z", " UTC") if utc else clock(time_s)


@app.command()
def report(
    log: LogFile,
    plot: Plot = None,
    channel: ChannelName = None,
    as_json: Json = False,
    columns: Columns = None,
) -> None:
    """Sum up each charge in a log."""
    from ..analysis import plot as plots
    from ..analysis.doubts import Gaps
    from ..analysis.report import charges_in
    from ..analysis.thinning import keep

    check_outputs([plot], [log])
    if plot:
        plots.check_target(plot)
    kept: dict[str, list[Row]] = {}
    gaps: defaultdict[str, Gaps] = defaultdict(Gaps)

    def plotted(rows: Iterable[tuple[str, Row]]) -> Iterator[tuple[str, Row]]:
        for name, row in rows:
            shown = kept.setdefault(name, [])
            if shown and gaps[name].is_one(shown[-1], row):  # no line is drawn across it
                keep(shown, dict.fromkeys(row) | {"time_s": shown[-1]["time_s"], "reason": "gap"})
            keep(shown, row)
            if len(kept) > _MOST_PLOTTED:
                raise UserError(
                    f"over {_MOST_PLOTTED} channels do not fit one plot; give --channel"
                )
            yield name, row

    with _reading(log, columns) as (rows, _):
        rows = _only(rows, channel) if channel else rows
        found = charges_in(plotted(rows) if plot else rows)
    if plot:
        plots.draw(kept, plot, log.name)
    if as_json:
        print_json(found)
        return
    for charge in found:
        print(
            f"{printable(charge['channel'] or 'charge')} at {charge['start_local'] or _when(charge['start_s'], charge['start_utc'])}: {charge['charged_mah']} mAh in {clock(charge['duration_s'])}, ended: {charge['ended']}"
        )
        facts = [f"peak {charge['peak_vbat_mv']:.0f} mV"]
        if charge["peak_temp_c"] is not None:
            facts.append(f"peak {charge['peak_temp_c']:.1f} C")
        if None not in (charge["start_soc_pct"], charge["end_soc_pct"]):
            facts.append(f"{charge['start_soc_pct']:.0f}% to {charge['end_soc_pct']:.0f}%")
        if charge["capacity_mah"]:
            facts.append(f"capacity about {charge['capacity_mah']} mAh")
        print("  " + ", ".join(facts))
        if charge["phases_s"]:
            print(
                "  "
                + ", ".join(
                    f"{phase} {clock(seconds)}" for phase, seconds in charge["phases_s"].items()
                )
            )
        for fault in charge["faults"]:
            print(
                f"  fault at {_when(fault['time_s'], fault['utc'])}: {fault['health']} ({fault['reason']})"
            )
    if not found:
        print("There is no charge in this log.")
    if plot:
        print(f"Wrote {plot}")


@app.command()
def replay(
    log: LogFile,
    board: Annotated[
        str, typer.Option("--board", metavar="BOARD", help="Gives the cell and the limits.")
    ],
    channel: ChannelName = None,
    capacity_mah: Annotated[
        int | None, typer.Option(min=1, max=40_000, help="In place of the board's capacity.")
    ] = None,
    ceiling_ma: Annotated[
        int | None, typer.Option(min=1, max=20_000, help="In place of the board's current.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the firmware's view at each row.")
    ] = None,
    as_json: Json = False,
    columns: Columns = None,
) -> None:
    """Show what the firmware would have made of a log."""
    from ..analysis import logcsv
    from ..analysis.replay import replay as run
    from ..board import load, locate

    loaded = load(board)
    check_outputs([csv], [log, locate(board)])
    with (
        logcsv.writer(csv, logcsv.SIMULATED_COLUMNS) if csv else nullcontext() as write,
        _reading(log, columns) as (rows, warnings),
    ):
        chosen = _only(rows, channel)
        name, first = next(chosen)
        spec = _channel_of(loaded, name)
        spec["cell"]["capacity_mah"] = capacity_mah or spec["cell"]["capacity_mah"]
        if ceiling_ma:
            r_ohm = chip_named(spec["chip"]).resistor_ohm(ceiling_ma)
            spec.update({"r_set_ohm": r_ohm, "pwm": None, "steps": [], "parallel": 1})
        result = run(chain([first], (row for _, row in chosen)), loaded, spec, write)
    if as_json:
        print_json(result | {"warnings": warnings})
        return
    soc = "unknown" if result["final_soc_pct"] is None else f"{result['final_soc_pct']}%"
    print(f"Charge put in: {result['charged_mah']} mAh\nState of charge at the end: {soc}")
    for fault in result["faults"]:
        print(f"Fault at {clock(fault['time_s'])}: {fault['health']} ({fault['reason']})")
    if not result["judged_temperature"]:
        print("No temperature was read from the log, so heat and cold were not judged.")
    if not result["faults"]:
        print(
            "No faults."
            if result["judged_temperature"]
            else "No faults of voltage, current or time."
        )


@app.command()
def decode(
    capture: Annotated[
        Path, typer.Argument(help="A plain CSV, Saleae's CSV, or sigrok's CSV or VCD.")
    ],
    chip: Chip,
    chrg: Annotated[
        str | None, typer.Option(metavar="CHANNEL", help="The channel of chrg: a name or a number.")
    ] = None,
    done: Annotated[
        str | None, typer.Option(metavar="CHANNEL", help="The channel of done.")
    ] = None,
    rate: Annotated[float | None, quantity("Hz", "Sample rate, if the file has no times.")] = None,
    capacitor: Annotated[
        bool, typer.Option("--capacitor", help="There is a capacitor on the status pin.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Name the blink patterns in a logic analyser's capture."""
    from ..analysis.capture import read
    from ..analysis.decode import decode as run

    facts = chip_named(chip)
    if done and "done" not in facts.PINS:
        raise UserError(f"the {facts.NAME} has no done pin; leave out --done")
    if capacitor and "status_capacitor" not in facts.OPTIONS:
        raise UserError(
            f"the {facts.NAME} takes no capacitor on its status pin; leave out --capacitor"
        )
    wanted = {"chrg": chrg, "done": done} if "done" in facts.PINS else {"chrg": chrg}
    changes = run(read(capture, wanted, rate), facts.FILTERED if capacitor else facts.PATTERNS)
    if as_json:
        print_json(changes)
    elif changes:
        keys = ("time_s", "signal", "period_s", "duty_pct")
        print_table(keys, ([change.get(key) for key in keys] for change in changes))
    else:
        print("No pattern lasts long enough to be recognised.")
