"""The console's help, and a sentence and a remedy for each reason."""

HELP = """\
chg.status()              what each charger is doing, and why
chg.watch()               the same every 2 s, until Ctrl-C
chg.events()              the last 20 changes and resets
chg.limits()              the protection thresholds in force
chg.enable()  .disable()  allow or stop charging; kept across resets
chg.current(80)           charge at 80 mA, or the next step down
chg.limit(80)             stop at about 80%; 100 is no limit
chg.limit(80, resume=60)  wait for 60%; full_once=True fills the cell once
chg.calibrate("vbat", 3987)   vbat, vin (mV), ibat (mA), temp (C); None undoes
chg.save()                keep current, limit and calibration
chg.set(enabled, ma, percent)   any of these three at once, and saved
chg.clear()               release latched faults, once their cause is gone
chg.selftest()            check the wiring; takes 20 s a channel
chg.read()  .info()       readings as a list of dicts; the board's own state
chg.on_change(function)   call function(reading) at each change
with chg.paused(): ...    stop the chargers around code that blocks for long
chg.sleep(60)             sleep for 60 s, as deeply as supervision allows
chg.stream("csv")         print CSV or "json" lines, until Ctrl-C
chg.sync()  .erase_log()  write the log to flash now; erase it
chg.help("hot")           what a reason means, and what to do
With several chargers, add channel="name" or channel=0."""

RESET_LOOP = """\
The watchdog has reset the board %d times in a row.
  Something blocks the tick for 5 s, such as a name lookup or a slow callback:
  put it inside `with chg.paused():`. Or the program does not feed its own WDT."""

STOPPED_IN_SLEEP = """\
The program has slept in a way that keeps the chargers stopped until it wakes.
  To let an input charge the cell meanwhile, use chg.sleep(seconds)."""

WRONG_THERMISTOR = """\
The thermistor reads %.1f C. If the cell is not at that, it is the wrong
thermistor: compare its r25_ohm, beta and pullup_ohm with the board file's."""

_ONLY_WARNS = (
    "THE CHARGER SHOULD STOP, BUT WITH NO CONTROL LINE THIS BOARD CAN ONLY WARN.",
    "UNPLUG ITS INPUT NOW.",
)

REASONS: "dict[str, tuple[str, ...]]" = {
    "starting": ("The chip's pins have not settled yet.", "Wait a few seconds."),
    "no_input": (
        "There is no input voltage.",
        "Plug in the supply; if it is in, check the vin divider.",
    ),
    "weak_input": (
        "The input cannot give the full current.",
        "Wait for sun, or use a better supply or cable.",
    ),
    "hot_chip": (
        "The chip's own heat is lowering the current.",
        "Lower the input voltage, or give the chip more copper.",
    ),
    "bad_reading": (
        "A reading keeps jumping past its limit, so the charge is paused.",
        "Check the dividers for a loose contact.",
    ),
    "precharge": ("The cell is very low, and gets a small current.", "Wait."),
    "taper": ("The cell is nearly full, so the current is falling.", "Wait."),
    "current_set": (
        "The current was lowered with chg.current().",
        "Set it higher to charge faster.",
    ),
    "full": ("The cell is full.", "Nothing: charging resumes when it has dropped."),
    "limit": ("The cell has reached the limit that was set.", "chg.limit(100) charges it fully."),
    "disabled": ("Charging was switched off.", "chg.enable() allows it."),
    "paused": (
        "The program is inside `with chg.paused():`.",
        "Nothing: charging resumes after it.",
    ),
    "stalled": (
        "The program leaves the supervisor no timer, stack or heap to run on.",
        "Look for a callback that never returns, deep recursion or a full heap.",
    ),
    "cool": (
        "The cell is too cool for the full current.",
        "Warm it; a board that cannot lower the current pauses.",
    ),
    "boost": ("The chip is a boost converter, as the board file says.", "Connect no cell to it."),
    "chip_idle": (
        "The chip may run, but shows nothing. It may have no input.",
        "If it has one, check its thermistor pin and the wires: chg.selftest().",
    ),
    "overload": (
        "The boost converter's output has sagged: the load is more than it can give.",
        "Lighten the load, or raise the current with its resistor.",
    ),
    "low": (
        "The cell has been drained flat, or its protection has cut it off.",
        "Plug in the supply. Add load_pin to shed the load in time.",
    ),
    "meter_missing": (
        "The meter does not answer, so supervision goes on from the ADC.",
        "Check its supply, SDA and SCL, and its chip and address in the board file.",
    ),
    "bus_stuck": (
        "SDA or SCL is held low, so supervision goes on from the ADC.",
        "Check both for shorts, their pull-ups, and the other parts on the bus.",
    ),
    "meter_reset": (
        "The meter had lost its configuration, and has been set up again.",
        "If that goes on, check its supply.",
    ),
    "meter_saturated": (
        "The current is beyond the meter's range, so the count is too low.",
        "Fit a smaller shunt, and change shunt_ohm.",
    ),
    "meter_disagrees": (
        "The meter and the divider disagree. Either can stop the charge.",
        "Measure the cell and calibrate vbat; or check the divider and its ground.",
    ),
    "meter_vbus_open": (
        "The meter reads far too low a voltage, so supervision goes on from the ADC.",
        "Check the wire from the cell to its VBUS pin, which on an INA219 is IN-.",
    ),
    "meter_too_high": (
        "The meter reads over the voltage limit, and the divider does not.",
        "Measure the cell. If it is that high, replace the chip; if not, calibrate vbat.",
    ),
    "meter_reversed": (
        "The meter's current runs backwards, so supervision goes on from the ADC.",
        "Swap its IN+ and IN-, or set meter.reversed in the board file.",
    ),
    "shunt_too_small": (
        "The meter shows too little current, so supervision goes on from the ADC.",
        "Read the shunt's marking (R010 is 0.01 ohm), and correct meter.shunt_ohm.",
    ),
    "shunt_too_large": (
        "The meter shows too much current, so supervision goes on from the ADC.",
        "Check meter.shunt_ohm (R100 is 0.1 ohm). If it is right, THE CHIP GIVES TOO",
        "MUCH: unplug it, and check its current resistor.",
    ),
    "meter_no_current": (
        "The meter shows no current when the chip should charge.",
        "Check the chip's input, and that the cell's + goes through the shunt.",
    ),
    "control_failed": (
        "The control line alone does not stop the chip; the cut-off has.",
        "Check that line. If it is sound, the chip has shorted: replace it.",
    ),
    "cutoff_failed": (
        "The cut-off alone does not stop the chip; the control line has.",
        "Check the cut-off's two transistors and its wire.",
    ),
    "fb_open": (
        "The chip only trickles, as it does with its FB pin open.",
        "Check the wire from FB to the cell: without it there is no voltage limit.",
    ),
    "no_battery": ("No cell is connected.", "Fit one, or check its holder."),
    "cv_timeout": (
        "The current never fell to the cut-off, so the charge was ended.",
        "Nothing, if a load is connected; if none is, the cell may leak.",
    ),
    "resting": (
        "The cell has been charged near its float for long, and now rests.",
        "Nothing: charging resumes by itself. chg.limits() shows the allowance.",
    ),
    "load_or_leak": (
        "The cell goes on taking far more than it can hold: a load, or it leaks.",
        "Declare any load with load_ma. If there is none, replace the cell.",
    ),
    "cannot_store": (
        "The counts or a fault cannot be stored, so no charge starts.",
        "Make room on the filesystem: remove a file with mpremote.",
    ),
    "cannot_stop": (
        "THE CHARGER DOES NOT STOP WHEN TOLD TO.",
        "UNPLUG ITS INPUT NOW, then check the control line or the cut-off.",
    ),
    "over_voltage": (
        "The cell went over its voltage limit.",
        "Measure it while it charges. If it is that high, replace the chip.",
        "If not, give the ADC a ground wire of its own to the cell, and calibrate.",
    ),
    "over_current": (
        "The current went over its limit.",
        "Check the current resistor and the chip.",
    ),
    "cell_short": ("The cell is shorted or dead.", "Remove it, and do not use it again."),
    "internal_error": (
        "The firmware raised an exception on this channel.",
        "Mend what the error in chg.status() names, or report it.",
    ),
    "precharge_timeout": (
        "A very low cell did not recover in time.",
        "Remove any load; otherwise replace the cell.",
    ),
    "charge_timeout": (
        "The charge took too long.",
        "Declare any load with load_ma; or the cell leaks, or capacity_mah is wrong.",
    ),
    "charge_limit": (
        "More charge went in than the cell can hold.",
        "Declare any load with load_ma; or the cell leaks, or capacity_mah is wrong.",
    ),
    "chip_timer": (
        "The chip's own timer ran out; it is retried twice.",
        "Fit a larger timer capacitor, or check the pack.",
    ),
    "chip_fault": (
        "The chip blinks a fault that no reading explains; it is retried twice.",
        "Check its thermistor network and its input.",
    ),
    "hot": ("The cell is too hot to charge.", "Let it cool: charging resumes by itself."),
    "cold": (
        "The cell is too cold to charge.",
        "Warm it. If it is warm already, try chg.selftest().",
    ),
    "ntc_open": ("The thermistor reads as an open circuit.", "Check its two wires."),
    "ntc_short": (
        "The thermistor reads as a short circuit.",
        "Check its wires and its resistor to 3V3.",
    ),
    "vbat_open": (
        "The battery reads 0 V while the chip is at work.",
        "Check the vbat divider, and look for a dead short.",
    ),
    "vin_open": ("The input reads as absent while the cell charges.", "Check the vin divider."),
    "input_over_voltage": (
        "The input is too high for the chip.",
        "Unplug it: stopping the charge does not protect the chip.",
    ),
    "settings_lost": (
        "A stored file is damaged, or the settings do not fit the new board file.",
        "Set and calibrate again, then chg.save() and chg.clear().",
    ),
    "status_open": (
        "Current flows, but the chrg pin never goes low.",
        "Check the chrg wire and its diode.",
    ),
    "chrg_stuck": (
        "The chrg pin stays low with the chip stopped.",
        "Check it for a short to ground, and its pull-up.",
    ),
    "done_stuck": (
        "The done pin stays low with the chip stopped.",
        "Check it for a short to ground, then the control line.",
    ),
    "status_invalid": (
        "The status pins show nothing that this chip does.",
        "Check them for noise, shorts or a swap: chg.selftest().",
    ),
}


def explanation(reason: str, can_stop: bool) -> "tuple[str, ...]":
    """Nothing for a reason from a later release, which chargectl may meet on a board."""
    return _ONLY_WARNS if reason == "cannot_stop" and not can_stop else REASONS.get(reason, ())


def explain(reason: str) -> str:
    if reason not in REASONS:
        raise ValueError(f"no reason {reason!r}: chg.help() lists the commands")
    return "\n".join(REASONS[reason])
