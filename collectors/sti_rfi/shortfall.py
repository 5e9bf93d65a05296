"""What the owner is told when a transmitter's firmware lacks something that we ask for."""

from collections.abc import Iterator

from .dialogue import Dialogue
from .parameters import PARAMETERS

# What is missing without each read that gives no single point.
_COSTS = {
    "I4": "the firmware version",
    "I5": "the date of manufacture",
    "I18": "the FPGA version",
    "I175": "the approval",
    "%63": "clock_offset",
    "G11": "clock_zone",
    "I90": "the sensors' table (ATI100 is tried instead)",
    "I100": "the list of sensors",
    "I99": "which sensors count now (the PTT and the fans decide instead)",
    "I176": "the sensors' names (the model decides instead)",
    "I177": "the sensors' status",
    "I164": "the faults' names (the manual's are used instead)",
    "I165": "the faults' table, and so faults that come and go between polls (ATI101 is tried instead)",
    "I101": "the list of active faults",
    "I157": "the number of active faults",
    "I167": "the faults' actions, and so key_for",
    "I168": "which faults latch",
    "I170": "the faults' durations",
    "I171": "the faults' counts, and so faults that come and go between polls",
    "P91": "the profiles' protocols",
    "P92": "the profiles' carrier offsets",
    "N18": "the TAP statistics",
    "N21": "the TNPP statistics",
    "N35": "the POCSAG statistics",
    **dict.fromkeys(("I91", "I92", "I105", "I106"), "the sensors' minimums or maximums"),
    **dict.fromkeys(("I93", "I96", "I102", "I103"), "the sensors' cut-offs"),
    **dict.fromkeys(("G20", "G21"), "the fault history"),
    **dict.fromkeys(("S55", "S210"), "the channel table"),
    **dict.fromkeys(("R248", "R249", "R250"), "the inputs"),
    **dict.fromkeys(("N20", "N34"), "the statistics' names"),
    **{parameter.read.command: key for key, parameter in PARAMETERS.items()},
}


def shortfalls(dialogue: Dialogue, told: set[str]) -> Iterator[str]:
    """A sentence for each kind of thing that the firmware lacks. `told` takes the commands that have been named."""
    if not dialogue.chains:
        yield "the transmitter refused chained reads, so each value is asked for alone, and clock_zone is missing"
    if not dialogue.slices:
        yield (
            "the transmitter refused slices such as ATI90[0:26], so its lists ATI100 and ATI101 are tried instead; "
            "these give no sensor status, fault counts or fault history"
        )
    if dialogue.lacking - told and (new := [at for at in _COSTS if at in dialogue.lacking - told]):
        commands, costs = ", ".join(f"AT{at}" for at in new), "; ".join(dict.fromkeys(_COSTS[at] for at in new))
        yield f"the transmitter refused {commands}, so this is missing: {costs}"
    told |= dialogue.lacking
