"""The whole journal and the history, over HTTP."""

import csv
import io
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import spreadsheet
from bridge.config.settings import JournalSettings
from bridge.journal import search
from bridge.journal.journal import RECENT, Journal
from bridge.journal.query import Query
from bridge.state import StateDirectory
from bridge.times import rfc3339
from tests.support.beacon import POINTS
from tests.support.history import fill_history
from tests.support.operators import Caller
from tests.support.programs import free_port

DAY = 86400
NOW = int(time.time())


@pytest.fixture
async def caller(site, monkeypatch):
    """A journal with three old events under thousands of others, of which memory holds only the last."""
    monkeypatch.setattr(search, "SPAN", 700)
    await site.add()
    journal = (await site.start(http={"listen": free_port()})).journal
    journal.append("ani", "man_down", {"unit_id": "300", "alias": "Müller's 50% crew"}, NOW - 9 * DAY)
    journal.append("north.ani", "ptt", {"unit_id": "3001", "alias": '=HYPERLINK("x")', "rssi": -90}, NOW - 8 * DAY)
    journal.append("ani", "alarm_raised", {"unit_id": "300", "text": "Man down", "latched": True}, NOW - 7 * DAY)
    for number in range(3 * RECENT):
        journal.append("dev", "ptt", {"unit_id": f"9{number:04}x"}, NOW - 3 * RECENT + number)
    await journal.flush()
    return Caller(site.bridge.http.address)


def table(answer):
    assert (answer.status, answer.headers["Content-Type"]) == (200, "text/csv; charset=utf-8")
    assert answer.headers["Content-Disposition"].startswith('attachment; filename="hilltop-')
    return list(csv.DictReader(io.StringIO(answer.text.removeprefix("\ufeff"), newline="")))


async def test_old_events_are_found_by_time_device_unit_and_words(caller):
    async def found(query):
        return [event["seq"] for event in (await caller.ask(f"/api/events?{query}")).json["events"]]

    second = rfc3339(NOW - 8 * DAY)
    assert await found("until=1d") == await found("before=4") == [3, 2, 1]
    assert await found(f"since={second}&until=1d") == [3, 2]
    assert await found(f"until={second}") == await found(f"until={second.replace('Z', '+00:00')}") == [1]
    assert await found("device=ANI") == await found("unit=0300") == await found("site=hilltop&until=1d") == [3, 1]
    assert await found("site=north") == await found("find=-90") == await found("find=(%22x") == [2]
    assert await found("find=MÜLLER+50%25") == await found("find=man_down&_=17") == [1]
    assert await found("find=man+down") == [3, 1]
    assert await found("kind=alarms") == await found("find=true") == [3]
    assert await found("find=alias") == await found("find=m_ller") == await found("unit=30") == []


async def test_a_date_means_the_start_of_the_bridges_day(caller):
    day = time.strftime("%Y-%m-%d", time.localtime(NOW - 8 * DAY))
    assert [e["seq"] for e in (await caller.ask(f"/api/events?since={day}&until=1d")).json["events"]] == [3, 2]


async def test_pages_give_each_event_once_while_more_arrive(site, caller):
    path, seqs = "/api/events?limit=450&since=30d", []
    while path:
        page = (await caller.ask(path)).json
        seqs += [event["seq"] for event in page["events"]]
        path = page.get("next")
        assert page["more"] == bool(path)
        site.bridge.journal.append("dev", "ptt", {})
        await site.bridge.journal.flush()
    assert seqs == list(range(3 * RECENT + 3, 0, -1))


async def test_the_csv_holds_every_match_oldest_first_and_a_formula_stays_text(caller):
    rows = table(await caller.ask("/api/events?format=csv"))
    assert [int(row["seq"]) for row in rows] == list(range(1, 3 * RECENT + 4))
    assert [row["alias"] for row in rows[:2]] == ["Müller's 50% crew", '\'=HYPERLINK("x")']
    assert (rows[1]["time"], rows[1]["details"]) == (rfc3339(NOW - 8 * DAY), "rssi=-90")
    plain = await caller.ask("/api/events?format=CSV&unit=300", headers={"Accept-Encoding": "identity"})
    assert [row["event_type"] for row in table(plain)] == ["man_down", "alarm_raised"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\uff1d1", "a;=1", "a\n=1"])
def test_no_cell_can_begin_like_a_formula_whatever_the_separator(text):
    line = spreadsheet.lines([[text, -90, 1.5]])
    assert next(csv.reader(io.StringIO(line, newline="")))[1:] == ["-90", "1.5"]
    cells = [
        cell
        for sep in ",;\t"
        for row in csv.reader(io.StringIO(f"x,{line}", newline=""), delimiter=sep)
        for cell in row
    ]
    assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@\uff1d")) and cell != "-90"]


async def test_what_the_disk_lacks_is_said_and_what_memory_has_is_still_given(site, caller):
    journal = site.bridge.journal
    for file in journal.path.parent.glob("journal.*"):
        file.rename(site.folder / file.name)
    journal.path.write_bytes(b"garbage " * 1000)
    assert "incomplete" not in (await caller.ask("/api/events")).json
    page = (await caller.ask("/api/events?find=92999x")).json
    assert len(page["events"]) == 1 and "cannot read the older events" in page["incomplete"]
    rows = table(await caller.ask("/api/events?format=csv"))
    assert len(rows) == RECENT + 1 and rows[-1]["time"].startswith("This list is incomplete")


async def test_sql_leaves_out_no_event_that_has_the_words(tmp_path):
    texts = [
        "Ünit 火",
        'a"b\\c',
        "50%_!x",
        "tab\there",
        "\U0001f692 one",
        "[x]*?",
        "Plain",
        "ЖДЯ Straße",
        "İzmir",
        '"alias": x',
        "alias",
        1.5,
        -87,
        False,
    ]
    state = StateDirectory(tmp_path)
    journal = Journal(state, JournalSettings())
    await journal.open()
    events = [journal.append("dev", "ptt", {"alias": text}) for text in texts]
    await journal.close()
    state.close()
    finder = search.Search(journal.path)

    @given(st.sampled_from(texts), st.integers(0, 6), st.integers(1, 8))
    def check(text, start, length):
        query = Query(words=str(text)[start : start + length].lower().split(), oldest_first=True)
        assert finder._step(query)[0] == list(filter(query.matches, events))

    check()


async def test_history_comes_as_json_and_csv_with_its_gaps(site):
    await site.add()
    hour = NOW - NOW % 3600
    (site.folder / "state-hilltop").mkdir()
    quiet = range(hour - 20 * DAY, hour - 19 * DAY)
    points = {"dev": [POINTS["rssi"]]}
    fill_history(
        site.folder / "state-hilltop", points, hour - 40 * DAY, hour, lambda t: None if t in quiet else (-95, -90, -80)
    )
    caller = Caller((await site.start(http={"listen": free_port()})).http.address)
    month = f"/api/history?device=dev&point=rssi&since={rfc3339(hour - 30 * DAY)}&until={rfc3339(hour)}"
    series = (await caller.ask(month)).json
    assert (series["unit"], series["step_seconds"], len(series["rows"])) == ("dBm", 3600, 29 * 24)
    assert series["rows"][0] == {"time": rfc3339(hour - 30 * DAY), "min": -95, "mean": -90, "max": -80}
    rows = table(await caller.ask(f"{month}&format=csv"))
    assert [(row["time"], float(row["min"])) for row in rows] == [(row["time"], -95) for row in series["rows"]]
    today = (await caller.ask("/api/history?device=dev&point=rssi")).json
    assert (today["step"], today["rows"][-1]["mean"]) == ("minute", -87)
    assert "rssi" in (await caller.ask("/api/device?id=dev")).json["history"]


@pytest.mark.parametrize(
    ("path", "status", "error"),
    [
        *(
            (f"events?since={bad}", 400, "since: expected")
            for bad in ("yesterday", "7", "2026-02-30", "-1d", "nan", "1w", "1M")
        ),
        ("events?until=2026-01-31T03:00:00", 400, "until: expected a time with its zone"),
        ("events?until=9999-12-31T00:00:00Z", 400, "until: expected a time between"),
        ("events?since=1d&until=2d", 400, "since: it must be earlier than until"),
        ("events?sinse=1d", 400, "sinse: unknown parameter; did you mean since?"),
        ("events?since=1d&since=2d", 400, "since: it is given twice"),
        ("events?format=xml", 400, "format: unknown format"),
        ("events?limit=1001", 400, "limit: expected a whole number from 1 to 1000"),
        ("events?limit=5&format=csv", 400, "limit: a CSV file holds every match"),
        ("events?before=" + "9" * 30, 400, "before: expected a whole number"),
        ("events?device=deb", 404, "device: there is no such device, and no event of one; did you mean dev?"),
        ("history?point=rssi", 400, "device: this is required"),
        ("history?device=dev&point=rssi&since=2100-01-01", 400, "since: it lies in the future"),
        ("history?device=dev&point=rssi&step=day", 400, "step: unknown step"),
        ("history?device=dev&point=rssi&find=x", 400, "find: unknown parameter"),
        ("history?device=dev&point=rsi", 404, "point: "),
        ("history?device=deb&point=rssi", 404, "device: "),
    ],
)
async def test_a_bad_question_is_refused_by_name(site, path, status, error):
    await site.add()
    answer = await Caller((await site.start(http={"listen": free_port()})).http.address).ask(f"/api/{path}")
    assert (answer.status, answer.json["error"][: len(error)]) == (status, error)


async def test_titles_and_notes_are_shown_found_and_changed_without_a_reconnect(site):
    bench = await site.add(title="Paging  TX", note="Key at the gate")
    caller = Caller((await site.start(http={"listen": free_port()}, title="North ridge")).http.address)
    status = (await caller.ask("/api/status?find=paging")).json
    assert status["labels"] == {
        "bridge": {"title": "North ridge"},
        "dev": {"title": "Paging TX", "note": "Key at the gate"},
    }
    assert [card["id"] for card in status["devices"]] == ["dev"]
    device, bench.settings["title"] = bench.device, "Standby"
    await site.reload(title=None)
    assert (await caller.ask("/api/status")).json["labels"] == {"dev": {"title": "Standby", "note": "Key at the gate"}}
    assert bench.device is device
