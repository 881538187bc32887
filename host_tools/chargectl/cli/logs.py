"""`report`, `replay` and `decode`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import UserError, suggest
from ..text.outputs import check_outputs
from ..text.units import clock
from .common import ChannelName, Chip, Json, Plot, chip_named, print_json, print_table, quantity

app = typer.Typer()

LogFile = Annotated[Path, typer.Argument(metavar="LOG.csv")]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="ROLE=HEADING:UNIT,...",
        help="Read another tool's log: time=Test_Time:s,vbat=Voltage:V,ibat=Current:A,temp=Temperature:C",
    ),
]


def _pick(items: dict[str, Any], name: str | None, what: str) -> Any:
    if name in items:
        return items[name]
    if len(items) == 1 and (name is None or "" in items or what == "board"):
        return next(iter(items.values()))
    if name is None:
        raise UserError(
            f"the {what} has several channels; give --channel with one of: {', '.join(items)}"
        )
    raise UserError(f"the {what} has no channel '{name}'; {suggest(name, items)}")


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
    from ..analysis import logcsv
    from ..analysis import plot as plots
    from ..analysis.report import charges

    check_outputs([plot], [log])
    if plot:
        plots.check_target(plot)
    channels = logcsv.read(log, columns)
    if channel:
        channels = {channel: _pick(channels, channel, "log")}
    found = charges(channels)
    if plot:
        if len(channels) > 8:
            raise UserError(f"{len(channels)} channels do not fit one plot; give --channel")
        plots.draw(channels, plot, log.name)
    if as_json:
        print_json(found)
        return
    for charge in found:
        print(
            f"{charge['channel'] or 'charge'} at {_when(charge['start_s'], charge['start_utc'])}: {charge['charged_mah']} mAh in {clock(charge['duration_s'])}, ended: {charge['ended']}"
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
    """Feed recorded readings to the firmware's protection and gauge."""
    from ..analysis import logcsv
    from ..analysis.replay import replay as run
    from ..board import load, locate

    loaded = load(board)
    check_outputs([csv], [log, locate(board)])
    channels = logcsv.read(log, columns)
    rows = _pick(channels, channel, "log")
    name = channel or next(iter(channels)) or None
    spec = _pick({each["name"]: each for each in loaded["channel"]}, name, "board")
    spec["cell"]["capacity_mah"] = capacity_mah or spec["cell"]["capacity_mah"]
    if ceiling_ma:
        spec.update(
            r_set_ohm=chip_named(spec["chip"]).resistor_ohm(ceiling_ma),
            pwm=None,
            steps=[],
            parallel=1,
        )
    with logcsv.writer(csv, logcsv.SIMULATED_COLUMNS) if csv else nullcontext() as write:
        result = run(rows, loaded, spec, write)
    if as_json:
        print_json(result)
        return
    soc = "unknown" if result["final_soc_pct"] is None else f"{result['final_soc_pct']}%"
    print(f"Charge put in: {result['charged_mah']} mAh\nState of charge at the end: {soc}")
    for fault in result["faults"]:
        print(f"Fault at {clock(fault['time_s'])}: {fault['health']} ({fault['reason']})")
    if not result["faults"]:
        print("No faults.")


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
    """Run the firmware's decoder on a logic-analyser capture."""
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
