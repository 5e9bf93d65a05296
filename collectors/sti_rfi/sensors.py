"""The 27 sensors of table 32."""

from bridge.errors import BadReply
from bridge.model import OTHER, Metric, Point, Role
from bridge.vocabulary import CURRENT, FAN_SPEED, POWER, SENSOR_STATUSES, TEMPERATURE, VOLTAGE, VSWR, snake_case

from . import codec
from .catalogue import SENSORS
from .codec import Read
from .dialogue import Answers, Dialogue
from .parameters import Readings

NOT_RELEVANT = -2_000_000

# Each row's key on an RFI-148 and, where they differ, on an RFI-900 and on a unit with an exciter.
_ROWS = (
    ("pa_temperature",),
    ("driver_temperature",),
    ("pa_ambient_temperature",),
    ("isolator_temperature",),
    ("baseband_temperature",),
    ("baseband_thermistor_temperature",),
    ("baseband_voltage",),
    ("rail_12v_voltage", "rail_24v_voltage"),
    ("rail_5v_voltage",),
    ("rail_3v3_voltage",),
    ("baseband_current",),
    ("rail_12v_current", "rail_24v_current"),
    ("rail_5v_current",),
    ("rail_3v3_current",),
    ("panel_current", "pa0_current", "exciter_current"),
    ("pa_current", "pa90_current"),
    ("driver_current",),
    ("supply_current",),
    ("rear_fan_current",),
    ("front_fan_current",),
    ("rear_fan_speed",),
    ("front_fan_speed",),
    ("reverse_power",),
    ("forward_power",),
    ("driver_power",),
    ("dds_power", "dds_power", "exciter_power"),
    ("isolator_vswr",),
)
COUNT = len(_ROWS)
# Section 5.1.1, for firmware with no ATI99: the rows judged only on the air, and those judged by a fan's speed.
_ON_AIR = frozenset({14, 15, 16, 22, 23, 24, 25, 26})
_FAN_OF = {18: 20, 19: 21, 20: 20, 21: 21}
# Steps in a base unit, and the bounds of a believable reading. These are wider than table 32's ranges, which some
# of its own cut-offs exceed.
_SCALES: dict[Metric, tuple[int, int, int]] = {
    TEMPERATURE: (1, -128, 200),
    VOLTAGE: (1000, 0, 100_000),
    CURRENT: (1000, 0, 100_000),
    FAN_SPEED: (1, 0, 32767),
    POWER: (1000, 0, 2_000_000),
    VSWR: (1000, 1000, 100_000),
}
_LIMITS = {"I92": Role.MIN, "I91": Role.MAX, "I96": Role.LOW_CUTOFF, "I93": Role.HIGH_CUTOFF}
_LISTS = {"I90": "I100", "I92": "I105", "I91": "I106", "I96": "I103", "I93": "I102"}  # the same columns, on one line
FORWARD_POWER = 23  # its row
_STATUSES = dict(enumerate(SENSOR_STATUSES))


def _key(choices: tuple[str, ...], name: str, is_900: bool) -> str:
    """The transmitter's own name for the row decides, and failing that its model."""
    words = snake_case(name).split("_")
    named = (key for key in choices if key.split("_")[-2] in words)
    return next(named, choices[min(is_900, len(choices) - 1)])


async def learn(dialogue: Dialogue, model: str, details: bool) -> "Sensors":
    """Find out which sensors the transmitter has, and the quickest way that it has to give them."""
    count = min(await dialogue.read_length("I90"), COUNT)
    lines = await dialogue.read_column("I176", count)
    if lines and len(lines) != count:
        raise BadReply("the names of the sensors came garbled")
    # The unit may follow the name, and need not be ASCII.
    names = [line.decode("latin-1") for line in lines] or [""] * count
    if not (count and dialogue.slices):
        answers = await dialogue.read([codec.listing("I100")])
        if size := len(codec.listed(answers["I100"])) if answers else 0:
            return Sensors(model, (names + [""] * size)[:size], details, listed=True)
    return Sensors(model, names, details)


class Sensors:
    def __init__(self, model: str, names: list[str], details: bool, listed: bool = False) -> None:
        """`names` has one entry for each row that the transmitter has, empty where it is not known. If `listed`, the
        columns come from the legacy routines.
        """
        self._listed, self._size = listed, len(names)
        self._sensors = [SENSORS[_key(row, name, "900" in model)] for row, name in zip(_ROWS, names, strict=False)]
        self._rows = [(sensor.reading, *_SCALES[sensor.reading.metric]) for sensor in self._sensors]
        self._statuses = [sensor.details[Role.STATUS] for sensor in self._sensors]
        self._vswr: Point = SENSORS["isolator_vswr"].reading
        fast = ("I90",) if listed else ("I90", "I99", "I177") if details else ("I90", "I99")
        self.fast_reads = [self._read(command) for command in fast if names]
        self.slow_reads = [self._read(command) for command in _LIMITS if names and details]

    def _read(self, command: str) -> Read:
        return codec.listing(_LISTS[command]) if self._listed else codec.rows(command, 0, len(self._sensors))

    def _column(self, answers: Answers, command: str) -> list[int]:
        if not self._listed or _LISTS[command] not in answers:
            return codec.integers(answers.get(command, ()))
        values = codec.listed(answers[_LISTS[command]])
        if len(values) != self._size:
            raise BadReply(f"the list of AT{_LISTS[command]} has {len(values)} values, and not {self._size}")
        return values[:COUNT]

    async def cutoff(self, dialogue: Dialogue, row: int, *, upper: bool = True) -> float | None:
        """One sensor's cut-off, afresh; None if the transmitter cannot say."""
        if row >= len(self._sensors):
            return None
        command = "I93" if upper else "I96"
        read, place = (self._read(command), row) if self._listed else (codec.rows(command, row, 1), 0)
        values = self._column(await dialogue.read([read._replace(sure=True)]), command)
        return values[place] / self._rows[row][1] if values and values[place] != NOT_RELEVANT else None

    def readings(self, answers: Answers, transmitting: bool) -> Readings:
        if not (values := self._column(answers, "I90")):
            return {}
        if "I99" in answers:
            judged = codec.integers(answers["I99"])
            relevant = [value != NOT_RELEVANT for value in judged]
        else:
            fans = {row: fan < len(values) and values[fan] > 0 for row, fan in _FAN_OF.items()}
            relevant = [transmitting if row in _ON_AIR else fans.get(row, True) for row in range(len(values))]
        found: Readings = {
            point: (value if steps == 1 else value / steps) if low <= value <= high else None
            for (point, steps, low, high), value in zip(self._rows, values, strict=True)
        }
        if len(values) == COUNT and not relevant[-1]:
            found[self._vswr] = None
        if "I177" in answers:
            for point, code, counts in zip(self._statuses, codec.integers(answers["I177"]), relevant, strict=True):
                found[point] = _STATUSES.get(code, OTHER) if counts else None
        return found

    def limits(self, answers: Answers) -> Readings:
        found: Readings = {}
        for command, role in _LIMITS.items():
            values = self._column(answers, command)
            for sensor, (_, steps, low, high), value in zip(self._sensors, self._rows, values, strict=False):
                # A cut-off may lie where no reading can, to switch it off.
                believable = low <= value <= high if role in (Role.MIN, Role.MAX) else abs(value) <= high
                known = believable and value != NOT_RELEVANT
                found[sensor.details[role]] = (value if steps == 1 else value / steps) if known else None
        return found
