"""Field types for settings models. Every YAML scalar arrives as text, so that `012345` and `no` stay as typed."""

import contextlib
import dataclasses
import difflib
import ipaddress
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SecretStr,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from bridge.config.addresses import in_decimal
from bridge.config.faults import Fault, Repair
from bridge.errors import suggest
from bridge.text import read_text
from bridge.times import parse_duration

if TYPE_CHECKING:
    from bridge.model import Catalogue

T = TypeVar("T")
NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")
NAME_RULE = "use up to 64 of a-z, 0-9, _ and -, starting with a letter or digit"
INDENTED = "In a file, the key after the dot is indented below the one before it"


@dataclass(frozen=True)
class Context:
    """What validators may need beyond the value: `info.context` is one of these, or None."""

    folder: Path = Path()  # where relative paths start
    catalogue: "Catalogue | None" = None  # of the device being read
    skip_bad_rows: bool = False  # of a table, rather than refuse it
    files: set[Path] = dataclasses.field(default_factory=set)  # gathers each path that is named


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, so that the error can offer the nearest valid one."""

    valid: tuple[str, ...]
    value: Any = None
    given: tuple[str, ...] = ()  # the keys beside it
    pointer: str = ""  # to where it belongs, if that is known


class Section(BaseModel):
    """The base of all settings models. A field's docstring is its description in the JSON Schema.

    Validators raise `ValueError`. Its text reaches the user, so it must never quote a secret.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
        hide_input_in_errors=True,
    )

    # For `repair`: keys whose default is safe in place of a broken value, and keys that narrow what is allowed.
    expendable: ClassVar[tuple[str, ...]] = ()
    restrictions: ClassVar[tuple[str, ...]] = ()
    # Keys that people bring from other programs, as a pattern, with the words that point them to ours.
    pointers: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        """What a running bridge leaves out for a mistake in this section. It must never allow more than was meant."""
        if not fault.place:
            return {(): None}
        if fault.unknown:
            return {(): None} if cls.restrictions and fault.may_be(cls.restrictions) else {fault.place: None}
        return {fault.place[:1]: None} if fault.top in cls.expendable else {(): None}

    def doubts(self) -> Iterable[tuple[str, str]]:
        """A key and a warning for each setting that is valid, but risky or probably not what was meant."""
        return ()

    def points_named(self) -> Iterable[tuple[str, str]]:
        """A key and a name below it for each point or metric that it names, as `name` or `device.name`."""
        return ()

    @classmethod
    def _pointer(cls, key: str, valid: tuple[str, ...]) -> str:
        if difflib.get_close_matches(key.lower(), valid, cutoff=0.75):
            return ""
        for pattern, words in cls.pointers.items():
            if re.fullmatch(pattern, key, re.IGNORECASE):
                return words
        places = [
            f"{field.alias or name}.{key}"
            for name, field in cls.model_fields.items()
            if key in _keys_below(field.annotation)
        ]
        return f"did you mean {' or '.join(places)}? {INDENTED}" if places else ""

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else given
        valid = tuple(field.alias or name for name, field in cls.model_fields.items())
        return {
            key: value if key in valid else UnknownKey(valid, value, tuple(given), cls._pointer(str(key), valid))
            for key, value in given.items()
            if value is not None or key not in valid  # a key with nothing after it takes its default
        }


def _keys_below(kind: Any) -> list[str]:
    if isinstance(kind, type) and issubclass(kind, Section):
        return [field.alias or name for name, field in kind.model_fields.items()]
    return [key for inner in get_args(kind) for key in _keys_below(inner)]


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def from_here(self) -> "Endpoint":
        """Where a program on the same machine reaches a listener with this address."""
        return self._replace(host={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host))


def parse_endpoint(given: object, default_port: int | None = None) -> Endpoint:
    """`host:port` or `[v6]:port`; a bare port means loopback."""
    text = in_decimal(str(given).strip())
    if text.isascii() and text.isdigit():
        text = f"127.0.0.1:{text}"
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+(?:%\w+)?)\]|([A-Za-z0-9_.-]+))(?::([0-9]{1,5}))?", text)
    port = int(match[3]) if match and match[3] else default_port
    if not match or port is None or port > 65535:
        raise ValueError("expected host:port, such as 127.0.0.1:1161 or [::1]:1161")
    try:
        ipaddress.IPv6Address(match[1]) if match[1] else match[2].encode("idna")
    except ValueError:
        raise ValueError("the host is neither an address nor a name") from None
    return Endpoint(match[1] or match[2], port)


class ServerUrl(NamedTuple):
    scheme: str
    endpoint: Endpoint

    def __str__(self) -> str:
        return f"{self.scheme}://{self.endpoint}"


def parse_server(given: object, ports: Mapping[str, int]) -> ServerUrl:
    """`scheme://host:port`, where `ports` has each scheme's usual port."""
    scheme, _, rest = str(given).strip().partition("://")
    if "@" in rest:
        raise ValueError("give the user and the password as username and password, not in the URL")
    with contextlib.suppress(KeyError, ValueError):
        if (endpoint := parse_endpoint(rest.removesuffix("/"), ports[scheme.lower()])).port:
            return ServerUrl(scheme.lower(), endpoint)
    forms, usual = " or ".join(f"{each}://HOST" for each in ports), " or ".join(map(str, ports.values()))
    raise ValueError(f"expected {forms}, with :PORT if it is not {usual}")


def resolve(path: str | Path, info: ValidationInfo) -> Path:
    """A path from the config: relative ones start at the config file."""
    if "-----BEGIN" in str(path):  # an error about this path would show the key
        raise ValueError("expected the name of a file, and not what is in it")
    context: Context = info.context or Context()
    try:
        context.files.add(found := context.folder / Path(path).expanduser())
        return found
    except RuntimeError:
        raise ValueError(f"cannot find the home directory in {path}") from None


def _secret(given: object, info: ValidationInfo) -> object:
    if isinstance(given, dict):
        if list(given) != ["file"] or not isinstance(given["file"], str):
            raise ValueError("expected text, ${VARIABLE} or {file: PATH}")
        given = read_text(resolve(given["file"], info), 65536, fallback=None).rstrip("\n")
    if given == "":
        raise ValueError("the secret is empty")
    return given


def _name(text: str) -> str:
    if not NAME.fullmatch(text):
        raise ValueError(f"{NAME_RULE}; what people call it goes in title")
    return text


def _lower(given: object) -> object:
    return given.strip().lower() if isinstance(given, str) else given


def _listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


class _OrOneItem:
    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"]]}


AnyCase = BeforeValidator(_lower)  # for a Literal or an enum: Annotated[Literal["a", "b"], AnyCase]
OneOrMore = Annotated[tuple[T, ...], BeforeValidator(_listed), _OrOneItem()]
Name = Annotated[str, AfterValidator(_name)]
Duration = Annotated[float, BeforeValidator(parse_duration), WithJsonSchema({"type": ["string", "number"]})]
Period = Annotated[Duration, Field(ge=0.01)]
ConfigPath = Annotated[Path, AfterValidator(resolve)]
Address = Annotated[
    Endpoint, PlainValidator(lambda given: parse_endpoint(given)), WithJsonSchema({"type": ["string", "integer"]})
]
Secret = Annotated[
    SecretStr,
    BeforeValidator(_secret),
    WithJsonSchema(
        {
            "anyOf": [
                {"type": ["string", "number"]},
                {"type": "object", "properties": {"file": {"type": "string"}}, "required": ["file"]},
            ]
        }
    ),
]


def explain(detail: ErrorDetails) -> str:
    """One of pydantic's errors in our words. It never quotes the value, which may be a secret."""
    if isinstance(detail["input"], UnknownKey):
        return f"unknown key; {detail['input'].pointer or suggest(str(detail['loc'][-1]), detail['input'].valid)}"
    if detail["type"] == "missing":
        return "this is required"
    if detail["type"] in ("model_type", "dict_type"):
        return "expected keys and values"
    message = re.sub(r"^Value error, |, unable to .*", "", detail["msg"])
    return re.sub(
        r"^Input should be (a valid )?", lambda match: "expected " + ("a valid " if match[1] else ""), message
    )
