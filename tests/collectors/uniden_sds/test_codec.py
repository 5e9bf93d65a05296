import pytest
from hypothesis import given
from hypothesis import strategies as st

from collectors.uniden_sds import analyses, codec
from collectors.uniden_sds.codec import Decoder, Document, Garbled, Line, Pages, request
from collectors.uniden_sds.screen import Screen

XML = b'<?xml version="1.0" encoding="utf-8"?>\r'


def info(body=b'  <System Name="Harbor" />\r', header=b"GSI,<XML>,\r"):
    return header + XML + b'<ScannerInfo Mode="Scan Mode" V_Screen="conventional_scan">\r' + body + b"</ScannerInfo>\r"


def plain(frame):
    if isinstance(frame, Document):
        return frame.command, frame.root.tag, [(child.tag, child.attrib) for child in frame.root]
    return frame.reason if isinstance(frame, Garbled) else frame


def decode(data, size=None):
    decoder, size = Decoder(), size or len(data) or 1
    return [plain(frame) for at in range(0, len(data), size) for frame in decoder.feed(data[at : at + size])]


def named(name, command="GSI"):
    return command, "ScannerInfo", [("System", {"Name": name} if name else {})]


HARBOR = named("Harbor")
CUT = "a document was cut off"
LOG = b"AST,ACTIVITY_LOG,03/04/2025 05:06:07,1/0/9,Control\r"
LOG_LINE = Line("AST", ("ACTIVITY_LOG", "03/04/2025 05:06:07", "1/0/9", "Control"))
CASES = {
    "model": (b"MDL,SDS100\r", [Line("MDL", ("SDS100",))]),
    "acknowledgements": (b"VOL,OK\rVOL\r\nERR\r", [Line("VOL", ("OK",)), Line("VOL"), Line("ERR")]),
    "screen": (info(), [HARBOR]),
    "push": (info(header=b"PSI,OK\rPSI,<XML>,\r"), [Line("PSI", ("OK",)), named("Harbor", "PSI")]),
    "no line ends": (info().replace(b"\r", b""), [HARBOR]),
    "cr lf": (info().replace(b"\r", b"\r\n"), [HARBOR]),
    "no header": (info(header=b""), [named("Harbor", "")]),
    "cut off at a line": (info()[:-15] + info(), [CUT, HARBOR]),
    "cut off in a name": (info()[:-22] + info(), [CUT, HARBOR]),
    "cut off by a reply": (info()[:-15] + b"SQL,4\r", [CUT, Line("SQL", ("4",))]),
    "bare ampersand": (info(b'<System Name="Parks & Rec &amp; <More>" />'), [named("Parks & Rec & <More>")]),
    "glyph in a name": (info(b'<System Name="Caf\xe9\x06" />'), [named("")]),
    "bare quotes in a popup": (
        info(b'<System Name="Harbor" /><ViewDescription><PopupScreen Text="Press "E""></ViewDescription>'),
        [HARBOR],
    ),
    "not xml": (info(b"<System <<\r") + info(), ["a document is not XML", HARBOR]),
    "analysis, whose header has no comma": (
        b"AST,<XML>\r" + XML + b'<AST>\r<LcnMonitor LCN="3" Freq = "770.5" />\r</AST>\r',
        [("AST", "AST", [("LcnMonitor", {"LCN": "3", "Freq": "770.5"})])],
    ),
    "log": (LOG, [LOG_LINE]),
    "log with the manual's dot": (LOG.replace(b"AST,", b"AST."), [LOG_LINE]),
    "log behind noise": (b"x7,\xff" + LOG, [LOG_LINE]),
    "display text": (
        b"STS,01,Ames, IA \xac\x1a,,1\r",
        [Line("STS", ("01", "Ames", " IA \ufffd\x1a", "", "1"))],
    ),
    "home position": (b"LCR,12.345678,-76.543210,5.0\r", [Line("LCR")]),
}


@pytest.mark.parametrize(("data", "frames"), CASES.values(), ids=CASES)
def test_replies_are_read_whole_byte_by_byte_and_amid_noise(data, frames):
    assert decode(data) == frames
    assert decode(data, 1) == frames
    assert decode(data + b"VER,Vers") == frames
    assert decode(b"\x00\xfe?\r" + data) == ["a line is not a reply", *frames]


def test_a_dtd_is_refused_and_its_entities_are_never_expanded():
    data = info(b'<System Name="&a;" />').replace(XML, XML + b'<!DOCTYPE ScannerInfo [<!ENTITY a "boom">]>\r')
    *refused, last = decode(data + info())
    assert refused[-1] == "a document has a DTD"
    assert all(isinstance(frame, str) for frame in refused)
    assert last == HARBOR


@pytest.mark.parametrize(
    ("start", "limit", "reason"),
    [(b"", 4096, "a line is too long"), (info()[:-15], 256 * 1024, "a document is too long")],
)
def test_endless_input_is_dropped_and_reading_goes_on(start, limit, reason):
    decoder = Decoder()
    frames = decoder.feed(start)
    for _ in range(600):
        frames += decoder.feed(b"x" * 1000)
        assert decoder.unfinished <= limit
    assert plain(frames[0]) == reason
    assert plain(decoder.feed(b"\r" + info())[-1]) == HARBOR


PIECES = st.lists(
    st.binary(max_size=12)
    | st.sampled_from([info(), info()[:90], XML, LOG, b"<XML>", b"<GLT>", b"</GLT>", b"<!", b"\r", b'="', b"&#0;"]),
    max_size=14,
).map(b"".join)


@given(PIECES, st.integers(1, 50))
def test_no_input_raises_or_hides_the_next_reply(data, size):
    assert decode(data + b"\r" + info(), size)[-1] == HARBOR


@given(st.text(max_size=12) | st.text(" \x1c-.019h", max_size=12))
def test_no_attribute_value_raises(text):
    (document,) = Decoder().feed(
        info(
            b'<TGID TGID="" Index="" Freq="" Mod="" SAD="" ToneA=""/><UnitID U_Id="" Name=""/><MonitorList '
            b'DB_Counter=""/><Property VOL="" Rssi="" Battery="" Mute=""/><SystemStatus Signal="" SiteID="" NAC=""/>'
        )
    )
    for child in document.root:
        child.attrib.update(dict.fromkeys(child.attrib, text))
    screen = Screen(document.root)
    readings = {point.key: value for point, value in screen.readings().items()}
    assert readings["rssi"] is None or -150 <= readings["rssi"] < 0
    assert readings["frequency"] is None or 0 < readings["frequency"] <= 1300e6
    assert len(analyses.system_status(screen["SystemStatus"])) == 10


def test_requests():
    assert request("GSI") == b"GSI\r"
    assert request("AVD", "AFREQ", 4060000, "", 1) == b"AVD,AFREQ,4060000,,1\r"


@pytest.mark.parametrize(
    "parts", [("POF",), ("MSM",), ("PRG",), ("LCR",), ("VOL", "1\rPOF"), ("HLD", "a,b"), ("KEY", "M", "P")]
)
def test_forbidden_requests_cannot_be_built(parts):
    with pytest.raises(ValueError, match="not a request that may be sent"):
        request(*parts)


@pytest.mark.parametrize(
    ("read", "values"),
    [
        (codec.hertz, {" 769.1062MHz": 769_106_200, "  33.980000MHz": 33_980_000, "770.5": 770_500_000, "0MHz": None}),
        (codec.radio_id, {"TGID:0042": "42", "UID 9b1": "9B1", "TGID:02-031": "02-031", "0-01-123": "0-01-123"}),
        (codec.radio_id, dict.fromkeys(["TGID: ---", "TGID None", "UID None", "None", "", "UID:1,POF"])),
        (lambda text: codec.hexadecimal(text, 0xFFF), {"04cdh": "4CD", "293": "293", "0x1F": "1F", "1000": None}),
        (codec.index, {"0": 0, "4294967295": None, "-1": None, "\u0663": None}),
    ],
)
def test_attribute_values(read, values):
    assert {text: read(text) for text in values} == values


def page(number, last=False, rows=1):
    body = f'<SYS Index="{number}" />' * rows + f'<Footer No="{number}" EOT="{last:d}"/>'
    return Decoder().feed(f"GLT,<XML>,\r<GLT>{body}</GLT>\r".encode())[0].root


def test_a_list_is_whole_only_with_every_page_and_holds_each_once():
    pages = Pages()
    for root in (page(1), page(3, last=True), page(1)):
        pages.add(root)
        assert pages.rows() is None
    pages.add(page(2))
    assert [row.get("Index") for row in pages.rows()] == ["1", "2", "3"]


def test_a_list_that_is_too_long_is_never_whole():
    pages = Pages()
    for number in (1, 2, 3):
        pages.add(page(number, last=number == 3, rows=7000))
    assert pages.too_long
    assert pages.rows() is None
