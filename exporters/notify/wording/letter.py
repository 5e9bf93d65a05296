"""A message about one alarm or many, which starts with what matters most and fits its service."""

import time
from collections import Counter
from typing import NamedTuple

from bridge.vocabulary import DEVICE_DOWN, UNIT_ALARMS
from exporters.notify.wording.story import Story, clock_time

MAX_SUBJECT = 100  # bytes
_MAX_PLACE = 40
_SHORTEST_LINE = 40  # of a digest; writing thousands that cannot fit would stall the loop


class Letter(NamedTuple):
    subject: str
    body: str
    stories: list[Story]

    @property
    def size(self) -> int:
        return _size(self.subject) + _size(self.body) + 2  # an SMS has the subject as its first line


def letters(stories: list[Story], limit: int) -> list[Letter]:
    """As few as can name every critical raise, each within `limit` bytes. The rest may only be counted."""
    stories = sorted(stories, key=lambda story: story.rank)
    if len(stories) == 1:
        return [_shortened(_single(stories[0]), limit)]
    subject = _subject(stories)
    if len(stories) * _SHORTEST_LINE <= limit:
        full = Letter(subject, "\n".join(map(_line, stories)), stories)
        if full.size <= limit:
            return [full]
    brief = Letter(subject, "\n".join(_brief_lines(stories)), stories)
    if brief.size <= limit or not any(p.raises_critical for story in stories for p in story.run):
        return [_shortened(brief, limit)]
    half = len(stories) // 2
    return [*letters(stories[:half], limit), *letters(stories[half:], limit)]


def trial_letter(site: str, recipient: str) -> Letter:
    body = f"This is not an alarm. It tests the recipient {recipient}.\nSent at {clock_time(time.time())}."
    return Letter(f"TEST from radiobridge at {_cut(site, _MAX_PLACE)}", body, [])


def _single(story: Story) -> Letter:
    lines = [
        *story.happenings,
        *([story.advice] if story.active and story.advice else []),
        "",
        story.text,
        f"Site: {story.site}",
        *([f"Device: {story.device}"] if story.device else []),
        f"Severity: {story.field('severity')}",
        f"Alarm: {story.last.device} {story.field('alarm_id')}",
    ]
    place = story.site if story.of_unit else story.place
    return Letter(_headed(_lead(story), story, place), "\n".join(lines), [story])


def _subject(stories: list[Story]) -> str:
    first, sites = stories[0], {story.site for story in stories}
    place = first.site if len(sites) == 1 else f"{len(sites)} sites"
    kinds = Counter((story.state if not story.active else "", _kind(story)) for story in stories)
    (_, kind), alike = next(iter(kinds.items()))
    what = f"{kind} x{alike}" if alike > 1 else first
    more = f" (+{len(stories) - alike} more)" if len(stories) > alike else ""
    return _headed(_lead(first), what, place, more)


def _headed(lead: str, what: Story | str, place: str, more: str = "") -> str:
    tail = f"{more} - {_cut(place, _MAX_PLACE)}"
    room = MAX_SUBJECT - _size(lead + tail)
    return lead + (_cut(what, room) if isinstance(what, str) else _what(what, room)) + tail


def _what(story: Story, room: int) -> str:
    """A long alias gives way to the unit's number, and the reason why a device is down to the device's name."""
    if story.field("alarm") == DEVICE_DOWN.key:
        return _cut(_kind(story), room)
    unit = f" (unit {story.field('unit_id')})"
    if story.of_unit and story.text.endswith(unit) and _size(unit) < room // 2:
        return _cut(story.text.removesuffix(unit), room - _size(unit)) + unit
    return _cut(story.text, room)


def _lead(story: Story) -> str:
    lead = ", ".join(filter(None, (story.state, story.age)))
    return f"{lead[0].upper()}{lead[1:]}: " if lead else ""


def _kind(story: Story) -> str:
    return UNIT_ALARMS[story.field("alarm")].text if story.of_unit else story.text.partition(":")[0]


def _line(story: Story) -> str:
    advice = [story.advice] if story.active and story.last.critical and story.advice else []
    return f"{_lead(story)}{story.text} - {story.place}. {' '.join([*story.happenings, *advice])}"


def _brief_lines(stories: list[Story]) -> list[str]:
    """Units that did the same thing share a line."""
    groups: dict[tuple[str, str, str], list[Story]] = {}
    for story in stories:
        groups.setdefault((story.state, _kind(story), story.site if story.of_unit else story.place), []).append(story)
    lines = []
    for (state, kind, place), group in groups.items():
        units = " ".join(story.field("unit_id") or "unknown" for story in reversed(group) if story.of_unit)
        lines.append(f"{state + ': ' if state else ''}{kind} - {place}{': units ' + units if units else ''}")
    return [*lines, f"From {clock_time(min(story.last.time for story in stories))}"]


def _shortened(letter: Letter, limit: int) -> Letter:
    if letter.size <= limit:
        return letter
    subject = _cut(letter.subject, limit * 2 // 3)
    room = limit - _size(subject) - 2
    body = _cut(letter.body, room)
    if len(letter.stories) == 1 and "\n" in body:
        body = body.rpartition("\n")[0].rstrip()
    return Letter(subject, body, letter.stories)


def _size(text: str) -> int:
    return len(text.encode())


def _cut(text: str, room: int) -> str:
    return text if _size(text) <= room else text.encode()[: max(0, room - 3)].decode(errors="ignore") + "..."
