"""What a family's simulator implements."""

import inspect
import shlex
import time
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import ValidationError, validate_call

from bridge.config.fields import Section, explain
from bridge.errors import UsageError, suggest

O = TypeVar("O", bound=Section)  # noqa: E741
M = TypeVar("M", bound=Callable[..., None])
STORY_SECONDS = 60


def scene(method: M) -> M:
    """Marks something that can happen to the device. Users type it, with its arguments, into `radiobridge simulate`."""
    method.is_scene = True  # type: ignore[attr-defined]
    return method


class Simulator(Generic[O]):
    """A stateful device that speaks its wire protocol. It does no I/O of its own, and shares no table with its
    collector: it is written from the manual.
    """

    options_model: ClassVar[type[Section]] = Section  # `--set key=value`
    # The demo's scenes, by the second at which they happen in a loop of STORY_SECONDS.
    story: ClassVar[Mapping[int, str]] = {}

    def __init__(self, options: O) -> None:
        self.options = options
        self.send: Callable[[bytes], None] = lambda data: None  # the server sets it; on UDP each call is a datagram
        self.clock: Callable[[], float] = time.monotonic

    @classmethod
    def create(cls, options: Mapping[str, Any]) -> "Simulator[Any]":
        try:
            return cls(cls.options_model.model_validate(dict(options)))  # type: ignore[arg-type]
        except ValidationError as error:
            raise UsageError(
                "\n".join(f"{'.'.join(map(str, e['loc']))}: {explain(e)}" for e in error.errors())
            ) from None

    def receive(self, data: bytes) -> None:
        """Bytes from the bridge, in any pieces. Answer with `self.send`."""
        raise NotImplementedError

    def connected(self) -> None:
        """A TCP client has connected."""

    def tick(self) -> None:
        """Called ten times a second, for what the device does unasked."""

    @classmethod
    def scenes(cls) -> dict[str, Callable[..., None]]:
        return dict(inspect.getmembers(cls, lambda member: hasattr(member, "is_scene")))

    def play(self, line: str) -> None:
        """Act out a typed scene, such as `emergency 300`."""
        try:
            name, *arguments = shlex.split(line)
            if name not in self.scenes():
                raise UsageError(f"unknown scene {name}; {suggest(name, self.scenes())}")
            validate_call(getattr(self, name))(*arguments)
        except ValidationError as error:
            raise UsageError(f"{line}: {explain(error.errors()[0])}") from None
        except ValueError as error:
            raise UsageError(f"{line}: {error}") from None
