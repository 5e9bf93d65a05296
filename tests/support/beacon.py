"""A made-up family, so that the core and the exporters are tested without any real one.

> GET                < = temperature=41.5 level=5 ...
> SET level 7        < = level=7         or   < ! the reason
                     < * emergency 300   (at any time)
"""

from bridge.collector import Collector, Demo, Family
from bridge.config.settings import DeviceSettings
from bridge.controls import Control, ControlKind
from bridge.errors import Rejected
from bridge.lines import LineDecoder
from bridge.model import AlarmType, Catalogue, EventType, Group, Kind, Metric, Point, Prominence, Role, Severity, Unit
from bridge.session import Claim
from bridge.simulation.simulator import Simulator, scene
from bridge.vocabulary import CHANNEL_NAME, FREQUENCY, RSSI, SENSOR, TEMPERATURE, TRANSMITTING, detail

LAMP = Group("lamp", 3, "Lamp", discovered=True)
LAMP_LIT = Point(Metric("lit", Kind.FLAG, 505, "The lamp is lit"), group=LAMP)
CATALOGUE = Catalogue(
    type="beacon",
    title="Test beacon",
    manufacturer="Example",
    number=1000,
    short="Bcn",
    points=(
        Point(TEMPERATURE, "case", SENSOR, Prominence.MAIN),
        Point(detail(TEMPERATURE, Role.HIGH_CUTOFF), "case", SENSOR, Prominence.DETAIL),
        Point(RSSI, prominence=Prominence.MAIN),
        Point(FREQUENCY),
        Point(TRANSMITTING, prominence=Prominence.MAIN),
        Point(CHANNEL_NAME),
        Point(Metric("level", Kind.GAUGE, 500, "Output level", Unit.WATTS), prominence=Prominence.MAIN),
        Point(Metric("pattern", Kind.CHOICE, 501, "Flash pattern", choices=("steady", "slow", "fast"))),
        Point(Metric("flashes", Kind.COUNTER, 502, "Flashes so far")),
        Point(Metric("charge", Kind.GAUGE, 503, "Battery charge", Unit.PERCENT)),
        Point(Metric("greeting", Kind.TEXT, 504, "What it says")),
    ),
    templates=(LAMP_LIT,),
    controls=(
        Control("level", ControlKind.INTEGER, 1, "Output level", "W", 1, 250),
        Control("pattern", ControlKind.CHOICE, 2, "Flash pattern", choices=("steady", "slow", "fast")),
        Control("transmitting", ControlKind.FLAG, 3, "Transmit"),
        Control("greeting", ControlKind.TEXT, 4, "What it says", pattern=r"[A-Za-z]{1,16}", example="hello"),
        Control("reset", ControlKind.TRIGGER, 5, "Reset the flash count"),
        Control("charge", ControlKind.NUMBER, 6, "Battery charge", "%", 0, 100, decimals=1),
    ),
    events=tuple(EventType(name, name, ("unit_id", "alias")) for name in ("ptt", "emergency", "man_down", "stuck_mic")),
    alarms=(AlarmType("overheated", Severity.MAJOR, "Overheated"),),
)
POINTS = {point.key: point for point in CATALOGUE.points}


def is_reply(line):
    return Claim.LAST if line[:1] in b"=!" else Claim.NOT_MINE


def typed(point, text):
    if text == "-":
        return None
    if point.metric.kind is Kind.FLAG:
        return text == "True"
    if point.metric.kind in (Kind.TEXT, Kind.CHOICE):
        return text
    return float(text) if "." in text else int(text)


class BeaconCollector(Collector):
    def decoder(self):
        return LineDecoder()

    async def setup(self):
        self.identify(model="B-1", serial_number="0042", firmware="1.0")

    async def poll(self):
        self._take(*await self.ask(b"GET\r", is_reply))
        self.alarm("overheated", (self._latest.get("case_temperature") or 0) > 90)

    async def execute(self, control, value):
        self._take(*await self.write(f"SET {control.key} {value}\r".encode(), is_reply))
        return self._latest.get(control.key)

    def on_frame(self, line):
        if line.startswith(b"* "):
            event_type, unit_id, alias = line[2:].decode().split("\t")
            self.event(event_type, unit_id=unit_id, alias=alias or None)

    def _take(self, line):
        if line.startswith(b"!"):
            raise Rejected(line[2:].decode())
        readings = {}
        for key, _, text in (field.partition("=") for field in line[2:].decode().split("\t")):
            point = POINTS.get(key) or CATALOGUE.discovered_point(key)
            readings[point] = typed(point, text)
        self._latest = {point.key: value for point, value in readings.items()}
        self.report(readings)


class BeaconSimulator(Simulator):
    def __init__(self, options):
        super().__init__(options)
        self.values = {
            "case_temperature": 41.5,
            "case_temperature_high_cutoff": 90,
            "rssi": -87,
            "frequency": 851_012_500,
            "transmitting": False,
            "channel_name": "Fire Dispatch",
            "level": 5,
            "pattern": "slow",
            "flashes": 12,
            "charge": 80.0,
            "greeting": "hello",
            "north_lit": True,
        }  # None is absent; a key that is deleted goes stale
        self.refusal = ""
        self.writes = []
        self._lines = LineDecoder()

    def receive(self, data):
        for line in self._lines.feed(data):
            verb, *words = line.decode().split()
            if verb == "SET" and self.refusal:
                self.send(f"! {self.refusal}\r".encode())
                continue
            if verb == "SET":
                self.writes.append(tuple(words))
                self.values.update({"flashes": 0} if words[0] == "reset" else {words[0]: words[1]})
            fields = "\t".join(f"{key}={'-' if value is None else value}" for key, value in self.values.items())
            self.send(f"= {fields}\r".encode())

    @scene
    def announce(self, event_type: str, unit_id: str, alias: str = "") -> None:
        """A unit says something."""
        self.send(f"* {event_type}\t{unit_id}\t{alias}\r".encode())


BEACON = Family(CATALOGUE, DeviceSettings, BeaconCollector, BeaconSimulator, Demo("beacon"))
