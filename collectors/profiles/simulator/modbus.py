"""Units that answer the functions which read, in the framing that they are asked in."""

from typing import Annotated

from pydantic import BeforeValidator

from bridge.config.fields import OneOrMore
from collectors.profiles.modbus.codec import (
    ILLEGAL_ADDRESS,
    RTU_REQUEST_BYTES,
    TCP_REQUEST_BYTES,
    Request,
    read_request,
)
from collectors.profiles.simulator.device import Options, SimulatedDevice


class UnitOptions(Options):
    unit: Annotated[
        OneOrMore[int], BeforeValidator(lambda given: given.split(",") if isinstance(given, str) else given)
    ] = (1,)
    """The addresses that answer, all with the same values: `--set unit=1,2`."""


class SimulatedUnits(SimulatedDevice[UnitOptions]):
    options_model = UnitOptions
    _buffer = b""

    def receive(self, data: bytes) -> None:
        self._buffer += data
        while len(self._buffer) >= RTU_REQUEST_BYTES:
            for size in (RTU_REQUEST_BYTES, TCP_REQUEST_BYTES):
                if len(self._buffer) < size:
                    return
                if request := read_request(self._buffer[:size]):
                    self._answer(request)
                    break
            self._buffer = self._buffer[size if request else 1 :]

    def _answer(self, request: Request) -> None:
        if request.unit in self.options.unit:
            found = [value for register in request.registers if isinstance(value := self.cells.get(register), int)]
            self.send(request.answer(found) if len(found) == request.size <= 125 else request.refuse(ILLEGAL_ADDRESS))


SIMULATOR = SimulatedUnits
