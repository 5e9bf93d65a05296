"""A YAML file as plain data, with the line of every key."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode

from bridge.config.faults import Fault, Place
from bridge.config.fields import Context, Section, UnknownKey, explain
from bridge.config.secrecy import KnownKeys, without_secret
from bridge.errors import UsageError, suggest
from bridge.text import read_text

S = TypeVar("S", bound=Section)
MAX_BYTES = 1024 * 1024
MAX_DEPTH = 20
MAX_NODES = 200_000  # with aliases written out
MAX_SHOWN = 100

_LAYOUT = re.compile(r"^[ \xa0]*(-[ \xa0]+)?([\w-]+:[ \xa0]+)?|\xa0[ \xa0]*(?=# |$)", re.MULTILINE)
_COMMENTED_HEADING = re.compile(r"( *)# ?( *)[\w-]+:( +#.*)?")
_VARIABLE = re.compile(r"\$(\$?)\{([A-Za-z_][A-Za-z0-9_]*)\}")


class ConfigError(UsageError):
    """Everything that is wrong with a config, one line each."""


@dataclass
class Document:
    name: str
    folder: Path
    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    problems: list[Fault] = field(default_factory=list)
    unresolved: set[Place] = field(default_factory=set)  # values that lack a variable: one complaint is enough
    expanded: set[Place] = field(default_factory=set)  # values that were written with ${...}
    known: KnownKeys = field(default_factory=KnownKeys)
    commented_headings: dict[int, int] = field(default_factory=dict)  # their lines, by the line indented below each

    def complain(self, place: Place, problem: str, line: int = 0) -> None:
        self.add(Fault(place, problem, line))

    def add(self, fault: Fault) -> None:
        if fault.unknown or fault.place not in self.unresolved:
            self.problems.append(fault)

    def validate(self, model: type[S], given: Any, place: Place, context: Context) -> S | None:
        """None if it has problems, which are then among the document's."""
        try:
            return model.model_validate(given, context=context)
        except ValidationError as error:
            for detail in error.errors():
                at, key = (*place, *(part for part in detail["loc"] if part != "[key]")), detail["input"]
                if isinstance(key, UnknownKey):
                    absent = tuple(valid for valid in key.valid if valid not in key.given)
                    self.add(Fault(at, explain(detail), valid=absent, value=key.value))
                    continue
                for problem in explain(detail).splitlines():
                    self.complain(at, problem)
            return None

    def error(self) -> ConfigError:
        return ConfigError("\n".join(self.in_words(self.problems)))

    def in_words(self, faults: Iterable[Fault], kind: str = "") -> tuple[str, ...]:
        """A line for each, in the file's order. `kind` goes before each one's place."""
        faults = list(faults)
        found = sorted({(f.line or self._line(f.place), kind + self._text(f)) for f in faults if not f.elsewhere})
        lines = [f"{self.name}:{line}: {text}" if line else f"{self.name}: {text}" for line, text in found]
        lines += dict.fromkeys(fault.text for fault in faults if fault.elsewhere)
        more = [f"and {len(lines) - MAX_SHOWN} more"] if len(lines) > MAX_SHOWN else []
        return (*lines[:MAX_SHOWN], *more)

    def _line(self, place: Place) -> int:
        while place and place not in self.lines:
            place = place[:-1]
        return self.lines.get(place, 0)

    def _text(self, fault: Fault) -> str:
        place, text = self.known.shown(fault.place), without_secret(fault.text)
        if fault.unknown and place != fault.place:
            first_word = re.split("[:= ]", str(fault.place[-1]))[0]
            text = "unknown key, which is not shown because it may be a secret"
            if first_word in (fault.valid or ()):
                text = f"put a colon and a space after {first_word}"
            elif fault.valid:
                text += f"; {suggest('', fault.valid)}"
        if fault.unknown and (heading := self.commented_headings.get(self._line(fault.place))):
            text += f"; if it belongs to the heading above it, take the # off line {heading}"
        where = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
        return f"{where}: {text}" if where else text


def read_document(path: Path, *, limit: int = MAX_BYTES, nodes: int = MAX_NODES, variables: bool = True) -> Document:
    """Raises `ConfigError` if the file is not YAML at all; lesser problems are left in the document.

    Without `variables`, `${NAME}` stays as it is, so that a stranger's file cannot get at the environment.
    """
    document = Document(str(path), path.absolute().parent)
    try:
        # A tab at the end of a line cannot be seen, and means nothing.
        text = "\n".join(line.rstrip(" \t") for line in read_text(path, limit).split("\n"))
    except ValueError as error:
        raise ConfigError(str(error)) from None
    text = _LAYOUT.sub(lambda match: match[0].replace("\xa0", " "), text)  # as copied from a web page
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = MAX_DEPTH + 1
    yaml.composer.warn_double_anchors = False  # the warning quotes the lines, and a secret may start with &
    try:
        root = yaml.compose(text)
    except (YAMLError, RecursionError, AssertionError, ValueError) as error:
        document.complain((), *_syntax_problem(error, text))
        raise document.error() from None
    document.data = None if root is None else _Builder(document, nodes, variables).build(root, ())
    document.commented_headings = dict(_commented_headings(text))
    return document


def _commented_headings(text: str) -> Iterator[tuple[int, int]]:
    """Below a heading that is still a comment, YAML gives a key to the section before it."""
    depths: dict[int, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if heading := _COMMENTED_HEADING.fullmatch(line):
            depths[number] = len(heading[1] + heading[2])
        elif (content := line.lstrip()) and not content.startswith("#"):
            if outer := [at for at, depth in depths.items() if depth < len(line) - len(content)]:
                yield number, outer[-1]
            depths = {}


def _syntax_problem(error: Exception, text: str) -> tuple[str, int]:
    """ruamel's own message quotes the line, which may hold a secret."""
    if not isinstance(error, MarkedYAMLError) or not error.problem_mark:
        position = getattr(error, "position", None)
        if position is None:
            return "this is not YAML 1.2, or it is nested too deeply", 1
        return "a control character, which YAML does not allow", text.count("\n", 0, position) + 1
    number = min(error.problem_mark.line, text.count("\n"))
    line = text.split("\n")[number]
    if "depth" in str(error.problem):
        problem = f"nested deeper than {MAX_DEPTH} levels"
    elif line.startswith("```"):
        problem = "a Markdown fence; delete the lines that start with ```"
    elif "\t" in line:
        problem = "a tab; YAML is laid out with spaces"
    elif re.search(r"[{\[].*\$\{", line):
        problem = 'inside {...} or [...], put a variable in quotes: "${NAME}"'
    elif "<block end>" in str(error.problem):
        problem = "this line does not fit with those above it; check the indentation, and any quotes"
    else:
        problem = re.sub(r"(found.*?|but got) ['\"].*", r"\1 here", str(error.problem)).removesuffix(", but got here")
        problem += "; check the indentation, and put text with special characters in quotes"
    return problem, number + 1


class _Builder:
    def __init__(self, document: Document, most: int, variables: bool) -> None:
        self._document = document
        self._most, self._variables = most, variables
        self._nodes = 0

    def build(self, node: Any, place: Place) -> Any:
        self._nodes += 1
        self._document.lines.setdefault(place, node.start_mark.line + 1)
        if len(place) > MAX_DEPTH or self._nodes > self._most:
            self._document.complain(
                (), f"the limits are {MAX_DEPTH} levels and {self._most} values", node.start_mark.line + 1
            )
            raise self._document.error()
        if not str(node.tag).startswith("tag:yaml.org,2002:"):
            self._document.complain(place, "text that starts with ! needs quotes")
        if isinstance(node, ScalarNode):
            if node.anchor and not node.value:
                self._document.complain(place, "text that starts with & needs quotes")
            if node.style is None and node.value in ("", "~", "null"):
                return None
            if not self._variables:
                return node.value
            return _VARIABLE.sub(lambda match: self._variable(match, place), node.value)
        if isinstance(node, MappingNode):
            return self._mapping(node, place, 0)
        return [self.build(item, (*place, position)) for position, item in enumerate(node.value)]

    def _mapping(self, node: Any, place: Place, merges: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, ScalarNode):
                self._document.complain(place, "a key must be plain text", line)
            elif key.value == "<<":
                for source in [value] if isinstance(value, MappingNode | ScalarNode) else value.value:
                    self._nodes += 1
                    if isinstance(source, MappingNode) and merges < MAX_DEPTH and self._nodes <= self._most:
                        merged = self._mapping(source, place, merges + 1) | merged
                    else:
                        self._document.complain(place, "<< takes other mappings, within the nesting limit", line)
                        raise self._document.error()
            elif key.value in own:
                first = self._document.lines[(*place, key.value)]
                problem = f"duplicate key; the first is on line {first}"
                self._document.add(Fault((*place, key.value), problem, line, duplicate=True))
            else:
                self._document.lines[(*place, key.value)] = line
                own[key.value] = self.build(value, (*place, key.value))
        return merged | own

    def _variable(self, match: re.Match[str], place: Place) -> str:
        self._document.expanded.add(place)
        if match[1]:
            return match[0][1:]
        if match[2] not in os.environ:
            hint = "; a service takes new variables only at a restart" * ("STATE_DIRECTORY" in os.environ)
            self._document.complain(place, f"the environment variable {match[2]} is not set{hint}")
            self._document.unresolved.add(place)
        return os.environ.get(match[2], "")
