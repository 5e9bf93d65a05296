"""A device that answers its profile's requests, or else sends its lines twice a second."""

from collectors.profiles.simulator.device import Options, SimulatedDevice

PUSH_SECONDS = 0.5


class SimulatedTalker(SimulatedDevice[Options]):
    _buffer = b""
    _pushed_at = 0.0

    def receive(self, data: bytes) -> None:
        self._buffer = self._buffer[-1024:] + data
        if asked := [ask for ask in self.profile.ask if self._buffer.endswith(ask.send)]:
            self._buffer, longest = b"", max(len(ask.send) for ask in asked)
            self._say([ask.expect.filled(self._fields()) for ask in asked if len(ask.send) == longest])

    def tick(self) -> None:
        super().tick()
        if self.profile.ask or self.clock() < self._pushed_at + PUSH_SECONDS:
            return
        self._pushed_at, fields = self.clock(), self._fields()
        if self.profile.framing == "vedirect":
            block = "".join(f"\r\n{name.upper()}\t{text}" for name, text in fields.items()).encode() + b"\r\nChecksum\t"
            self.send(block + bytes([-sum(block) % 256]))
        else:
            pairs = [f"{name}={text}" for name, text in fields.items()]
            self._say([pattern.filled(fields) for pattern in self.profile.expect] or pairs)

    def _fields(self) -> dict[str, str]:
        return {str(name): raw.decode() if isinstance(raw, bytes) else str(raw) for name, raw in self.cells.items()}

    def _say(self, lines: list[str]) -> None:
        self.send("".join(f"{line}\r\n" for line in lines).encode())


SIMULATOR = SimulatedTalker
