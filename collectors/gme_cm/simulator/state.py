"""The radio's state, what can happen to it, and the notifications that it gives."""

from collections import deque
from collections.abc import Callable

from bridge.simulation.simulator import Simulator, scene

from .options import GmeOptions

ANALOG, _CONVENTIONAL, _TRUNKED, _GROUP = 1, 2, 3, 4
_IDLE, _SCANNING, _REGISTERING, _AFFILIATING, _REGISTERED, _REFUSED, _SUSPENDED = 0, 1, 4, 5, 6, 8, 9
# By number: zone, type, name, power in W, receive frequency in MHz.
CHANNELS = {
    1: (1, _TRUNKED, "Fire Dispatch", 25, 420.0125),
    2: (1, _CONVENTIONAL, "Fireground, North", 5, 421.2375),
    3: (1, ANALOG, 'Depot "B"', 10, 462.05),
    4: (1, _GROUP, "Scan Group", 25, 463.1),
    5: (2, ANALOG, "Simplex", 1, 477.0),
}
NEEDS_P25 = ("CREG", "CGREG", "WGCS", "WGECS", "WGSU", "WGHUNT", "WGFTR", "CMGS")
_STEP_SECONDS = 0.3


class CommandError(Exception):
    """The radio's reason."""


def _quoted(text: str) -> str:
    plain = (chr(byte) if 32 <= byte < 127 and byte not in b'"\\' else f"\\{byte:02X}" for byte in text.encode())
    return f'"{"".join(plain)}"'


class SimulatedRadio(Simulator[GmeOptions]):
    options_model = GmeOptions
    story = {  # noqa: RUF012
        2: "call 300 'Truck 8'",
        6: "end_call",
        8: "status 412 4",
        10: "call 2207 Dispatch",
        13: "end_call",
        15: "lose_registration",
        55: "register",
    }

    def __init__(self, options: GmeOptions) -> None:
        super().__init__(options)
        self.p25 = options.model == "cm60" and options.licensed
        self.channel = 1 if self.p25 else 3
        self.power_limit = options.watts
        self.rssi = -87
        self.network = _REGISTERED  # what a trunked channel comes to
        self.delivery = 1
        self.ignition_on = True
        self._lost = 0
        self._start()

    def _start(self) -> None:
        self.prefixes = self.logging_selcalls = self.tracking = self.online = False
        self.in_emergency = self.emergency_call_on = self.carrier = self.pressed = False
        self.echo, self.powered = self.options.echo, True
        self.call_state = self._emergency_source = 0
        self.registration = self.network if self._trunked else _IDLE
        self._later: deque[tuple[float, Callable[[], None]]] = deque(maxlen=1000)

    @property
    def _trunked(self) -> bool:
        return CHANNELS[self.channel][1] == _TRUNKED

    def tick(self) -> None:
        while self._later and self._later[0][0] <= self.clock():
            self._later.popleft()[1]()

    def _value(self, name: str) -> str:
        zone, kind, title, power, _ = CHANNELS[self.channel]
        values = {
            "GMI": "GME",
            "GMM": f"{self.options.model.upper()}-U{self.options.watts}",
            "GMR": f"Firmware: {self.options.firmware} (Mar 14 2023 09:26:53)",
            "GSN": "40417265",
            "CNUM": "10521" if kind == ANALOG else "521",
            "WGSU": "BEE00293000209" if self._trunked else None,
            "CSQ": self.rssi,
            "CREG": self.registration,
            "CGREG": 0 if self.registration == _REGISTERED else 1,
            "WGZS": zone,
            "WGCHS": f"{self.channel},{kind},{_quoted(title)}" if name == "WGCHS" else None,
            "WGTXPWR": f"{min(power, self.options.watts)}, {self.power_limit}",
            "WGEMR": f"{self.in_emergency:d},{self._emergency_source}",
            "WGECS": int(self.emergency_call_on),
            "WGCS": self.call_state,
            "WGBSY": int(self.carrier),
            "WGPTT": f"1, {self.pressed:d}",
            "WGIGN": int(self.ignition_on),
            "GHT": 1,
        }
        if values.get(name) is None:
            raise CommandError("Not supported")
        return str(values[name])

    def _usable(self) -> list[int]:
        return [number for number, channel in CHANNELS.items() if self.p25 or channel[1] in (ANALOG, _GROUP)]

    def _line(self, text: str) -> None:
        self.send((b"\r\n" if self.prefixes else b"") + text.encode() + b"\r\n")

    def _notify(self, name: str, text: str | None = None) -> None:
        if self.online or not self.powered or (name in NEEDS_P25 and not self.p25):
            return
        if self._lost:
            self._lost -= 1
        else:
            self._line(f"+{name}: {self._value(name) if text is None else text}")

    def _soon(self, action: Callable[[], None]) -> None:
        self._later.append((self.clock() + _STEP_SECONDS, action))

    def _tune(self, mode: str, offset: float = 0) -> None:
        if self.tracking:
            self._notify("WGFTR", f"{mode}, {self.clock() % 86400:.3f}, {CHANNELS[self.channel][4] + offset:.5f}")

    def _become(self, *states: int) -> None:
        for state in states:
            if state != self.registration:
                data_changes = _REGISTERED in (state, self.registration)
                self.registration = state
                self._notify("CREG")
                if data_changes:
                    self._notify("CGREG")

    def _hunt(self) -> None:
        self._become(_SCANNING)
        self._soon(self._settle)

    def _settle(self) -> None:
        if self._trunked and self.registration != self.network:
            self._become(*{_REGISTERED: (_REGISTERING, _AFFILIATING), _REFUSED: (_REGISTERING,)}.get(self.network, ()))
            self._become(self.network)
            self._tune("RX")

    def _set_emergency(self, on: bool, source: int) -> None:
        self.in_emergency, self._emergency_source = on, source
        self._notify("WGEMR")

    def _set_call(self, state: int) -> None:
        self.call_state = state
        self._notify("WGCS")

    @scene
    def select(self, channel: int) -> None:
        """Someone selects a channel: 1 is trunked, 2 conventional, 3 and 5 analog, 4 a group."""
        if channel not in self._usable():
            raise ValueError(f"this radio has the channels {self._usable()}")
        self.channel = channel
        self._notify("WGCHS")
        self._tune("RX")
        if self._trunked:
            self._hunt()
        else:
            self._become(_IDLE)

    @scene
    def signal(self, dbm: int) -> None:
        """The signal strength changes."""
        self.rssi = dbm

    @scene
    def lose_registration(self) -> None:
        """The site goes off the air, and the radio hunts."""
        self.network, self.rssi = _SCANNING, -121
        self._settle()

    @scene
    def refuse_registration(self) -> None:
        """The network turns the radio away."""
        self.network = _REFUSED
        self._settle()

    @scene
    def suspend(self) -> None:
        """The radio's registration is suspended."""
        self.network = _SUSPENDED
        self._settle()

    @scene
    def register(self) -> None:
        """The network is back, and accepts the radio."""
        self.network, self.rssi = _REGISTERED, -87
        self._settle()

    @scene
    def call(self, unit: str = "300", alias: str = "", emergency: bool = False) -> None:
        """A call comes in, and lasts until end_call."""
        digital = CHANNELS[self.channel][1] in (_CONVENTIONAL, _TRUNKED)
        self.busy(True)
        self._tune("RX")
        if digital:
            self._set_call(1)
        if digital and emergency:
            self.emergency_call_on = True
            self._notify("WGECS")
        self._notify("CLIP", f"{_quoted(unit)},185,,,{_quoted(alias)},0")
        if digital:
            self._set_call(4)

    @scene
    def emergency_call(self, unit: str = "300", alias: str = "") -> None:
        """Another unit makes an emergency call."""
        self.call(unit, alias, emergency=True)

    @scene
    def end_call(self) -> None:
        """The call ends."""
        if self.call_state:
            self._set_call(0)
        if self.emergency_call_on:
            self.emergency_call_on = False
            self._notify("WGECS")
        self.busy(False)

    @scene
    def busy(self, on: bool = True) -> None:
        """A carrier comes or goes."""
        self.carrier = on
        self._notify("WGBSY")

    @scene
    def ptt(self, pressed: bool = True) -> None:
        """The front microphone's switch is pressed or released."""
        self.pressed = pressed
        self._notify("WGPTT")
        self._tune(*(("TX", 5.2) if pressed else ("RX", 0)))
        if CHANNELS[self.channel][1] in (_CONVENTIONAL, _TRUNKED):
            for state in (2, 4) if pressed else (0,):
                self._set_call(state)

    @scene
    def emergency(self, on: bool = True) -> None:
        """The radio's own emergency button starts or ends emergency mode."""
        self._set_emergency(on, 0)

    @scene
    def ignition(self, on: bool) -> None:
        """The ignition is switched."""
        self.ignition_on = on
        self._notify("WGIGN")

    @scene
    def selcall(self, sender: str = "10300", to: str = "10521") -> None:
        """An analog selcall is heard."""
        if self.logging_selcalls:
            self._notify("WGSCTR", f"1,{to},{sender}")

    @scene
    def status(self, unit: int = 300, number: int = 1) -> None:
        """A P25 status arrives."""
        self._notify("CMTI", f"1,{number},{unit},0,0")

    @scene
    def message(self, unit: int = 300, number: int = 1) -> None:
        """A P25 message arrives."""
        self._notify("CMTI", f"0,{number},{unit},0,0")

    @scene
    def deliveries(self, result: int) -> None:
        """What is sent from now on ends so: 1 delivered, 2 no channel, 3 timeout."""
        self.delivery = result

    @scene
    def data_call(self) -> None:
        """A data call comes in and is answered: the radio transmits all that it is sent, until hang_up."""
        self._notify("CRING", "ASYNC 176,412,1")
        self._line("CONNECT 9600")
        self.online = True

    @scene
    def data(self, text: str) -> None:
        """A line arrives over the air in the data call."""
        if self.online:
            self.send(text.encode() + b"\r\n")

    @scene
    def hang_up(self, announced: bool = True) -> None:
        """The data call ends. With `off`, its NO CARRIER is lost."""
        self.online = False
        if announced:
            self._line("NO CARRIER")

    @scene
    def switch_off(self) -> None:
        """The radio is switched off, and says nothing more until reboot."""
        self.online = False
        self._notify("WGPOW", "4")
        self.powered = False

    @scene
    def program_mode(self) -> None:
        """The radio enters programming mode, which lasts until reboot."""
        self._notify("WGPGM", "1")

    @scene
    def notify(self, name: str = "WGXYZ", text: str = "12") -> None:
        """Any notification, such as one that the manual lacks."""
        self._notify(name, text)

    @scene
    def stray(self, hexadecimal: str = "00") -> None:
        """These bytes appear on the line."""
        self.send(bytes.fromhex(hexadecimal))

    @scene
    def reboot(self) -> None:
        """The radio restarts, and forgets its port settings."""
        self._start()
        self._notify("WGPOW", "0")
        self._notify("WGPOW", "1")

    @scene
    def lose_notifications(self, count: int = 1) -> None:
        """So many of the next notifications never arrive."""
        self._lost = count
