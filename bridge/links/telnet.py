"""The telnet layer (RFC 854), with no I/O: strips negotiation and says what to answer."""

IAC, DONT, DO, WONT, WILL, SB, SE = 255, 254, 253, 252, 251, 250, 240
BINARY, ECHO, SUPPRESS_GO_AHEAD = 0, 1, 3
MAX_SUBNEGOTIATION = 256  # past this the SB was noise, and must not swallow the stream

_ACCEPTED = {WILL: (BINARY, ECHO, SUPPRESS_GO_AHEAD), DO: (BINARY, SUPPRESS_GO_AHEAD)}
_YES = {WILL: DO, DO: WILL}
_NO = {WILL: DONT, DO: WONT}


def negotiates(data: bytes) -> bool:
    return len(data) > 1 and data[0] == IAC and data[1] in (WILL, WONT, DO, DONT)


class Telnet:
    def __init__(self) -> None:
        self._command = bytearray()  # the unfinished one
        self._escaped = False  # inside a subnegotiation, just after IAC
        self._after_cr = False
        self._agreed: set[tuple[int, int]] = set()

    @staticmethod
    def escape(data: bytes) -> bytes:
        return data.replace(b"\xff", b"\xff\xff")

    def feed(self, received: bytes) -> tuple[bytes, bytes]:
        """The device's own bytes, and our answers to the negotiation."""
        if not self._command and IAC not in received and 0 not in received:
            self._after_cr = received.endswith(b"\r") if received else self._after_cr
            return received, b""
        data, answers = bytearray(), bytearray()
        for byte in received:
            if self._command or byte == IAC:
                self._in_command(byte, data, answers)
            else:
                # Outside binary mode a bare CR travels as CR NUL.
                if byte or not self._after_cr or (WILL, BINARY) in self._agreed:
                    data.append(byte)
                self._after_cr = byte == 13
        return bytes(data), bytes(answers)

    def _in_command(self, byte: int, data: bytearray, answers: bytearray) -> None:
        command = self._command
        command.append(byte)
        if len(command) == 1:
            return
        verb = command[1]
        if verb == SB:
            if not (self._escaped and byte == SE) and len(command) < MAX_SUBNEGOTIATION:
                self._escaped = byte == IAC and not self._escaped
                return
            self._escaped = False
        elif verb in (WILL, WONT, DO, DONT):
            if len(command) == 2:
                return
            answers += self._answer(verb, byte)
        elif verb == IAC:
            data.append(IAC)
            self._after_cr = False
        command.clear()

    def _answer(self, verb: int, option: int) -> bytes:
        """Only a change is answered, or two polite peers would go on for ever."""
        if verb in (WONT, DONT):
            offer = verb - 1
            if (offer, option) not in self._agreed:
                return b""
            self._agreed.remove((offer, option))
            return bytes((IAC, _NO[offer], option))
        if option not in _ACCEPTED[verb]:
            return bytes((IAC, _NO[verb], option))
        if (verb, option) in self._agreed:
            return b""
        self._agreed.add((verb, option))
        return bytes((IAC, _YES[verb], option))
