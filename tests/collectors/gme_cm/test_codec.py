import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collectors.gme_cm.codec import Bare, Decoder, Report, Result, Signal, Signature, read_value
from collectors.gme_cm.port import Port

TRAFFIC = [
    (b"\r\n+CSQ: -97\r\n\r\nOK\r\n", [Report("CSQ", (-97,)), Result()]),
    (b"AT+CNUM?\r525\r\nOK\r\n", [Bare("525"), Result()]),
    (b"+CSQ: -101dBm\r\n", [Report("CSQ", (-101,))]),
    (b"+CREG: 6\r\n+CGREG:0\r\n", [Report("CREG", (6,)), Report("CGREG", (0,))]),
    (b'+WGCHS: 12,3,"Fire, \\22North\\22 \\5C"\r\n', [Report("WGCHS", (12, 3, 'Fire, "North" \\'))]),
    (b'+WGCHS: 1,1,"Caf\\E9\\0Atwo"\r\n', [Report("WGCHS", (1, 1, "Café two"))]),
    (b'+WGCHS: 1,1,"Fi\xffe"\r\n', [Report("WGCHS", (1, 1, None))]),
    (b"+WGTXPWR: 5, 10\r\n", [Report("WGTXPWR", (5, 10))]),
    (b"+WGSU: 00003002000209\r\n", [Report("WGSU", ("00003002000209",))]),
    (b"+WGPTT: 32, 1\r\n+WGEMR: 1,0\r\n", [Report("WGPTT", (32, 1)), Report("WGEMR", (1, 0))]),
    (b"+WGFTR: RX, 12.345, 462.5625\r\n", [Report("WGFTR", ("RX", 462_562_500))]),
    (b'+CLIP: "300",185,,,"Truck, 8",0\r\n', [Report("CLIP", ("300", 185, "Truck, 8", 0))]),
    (b'+CLIP: "",128,,,"",1\r\n', [Report("CLIP", ("", 128, "", 1))]),
    (b"+WGSCTR: 1,10521,10300\r\n", [Report("WGSCTR", (1, "10521", "10300"))]),
    (b"+CMTI: 1,4,412,0,0\r\n", [Report("CMTI", (1, 4, "412"))]),
    (b"+CMSS: 0,7,300,0,0,3\r\n", [Report("CMSS", (0, 7, "300", 3))]),
    (b"+GMR: Firmware: v2.21 (Jun 5 2023 16:01:06)\r\n", [Report("GMR", ("v2.21 (Jun 5 2023 16:01:06)",))]),
    (b"GME\r\nOK\r\n", [Signature("GMI", "GME", False)]),
    (b"GME\r\n0\r", [Signature("GMI", "GME", False)]),
    (b"+GMM: CM60-U5\r\n+WGIGN: 1\r\nOK\r\n", [Report("WGIGN", (1,)), Signature("GMM", "CM60-U5", True)]),
    (b"ERROR\r\nBUSY\r\n", [Result("ERROR"), Result("BUSY")]),
    (b"+CEER: Invalid parameter channel\r\n", [Result("Invalid parameter channel", extended=True)]),
    (b"CONNECT\r\nCONNECT 9600\r\n", [Signal.CONNECT, Signal.CONNECT]),
    (b"\xc0\x01+CREG: 7\xc0NO CARRIER\n\r+++NO CARRIER\r\n", [Signal.NO_CARRIER, Signal.NO_CARRIER]),
    (b"+CSQ: -9+WGEMR: 1,0\r\n", [Signal.NOISE, Report("WGEMR", (1, 0))]),
    (b'+WGBCNLRXIND: 5,"+WGEMR: 1,0"\r\n', [Report("WGBCNLRXIND", ())]),
    (b'2,1,"CONNECT"\r\nDISCONNECT\r\n', [Bare('2,1,"CONNECT"'), Bare("DISCONNECT")]),
    (b"+WGBSX: 0\r\n", [Signal.NOISE]),
]
PIECES = st.sampled_from(
    [word for data, _ in TRAFFIC for word in data.splitlines(keepends=True)] + [b'"', b",", b"\\", b"9" * 5000, b"\r"]
)
STREAMS = st.lists(PIECES | st.binary(max_size=8) | PIECES.map(lambda piece: piece[:-3]), max_size=30)


@pytest.mark.parametrize(("data", "frames"), TRAFFIC)
def test_traffic_reads_the_same_whole_byte_by_byte_and_amid_noise(data, frames):
    assert Decoder().feed(data) == frames
    decoder = Decoder()
    assert [frame for byte in data for frame in decoder.feed(bytes([byte]))] == frames
    assert Decoder().feed(b"\x00\xfe\x81\r\n" + data + b"+CSQ: -8") == [Signal.NOISE, *frames]


def test_emergency_is_read_with_noise_on_its_own_line():
    assert Decoder().feed(b"\xff" * 5000 + b"+WGEMR: 1,1\r\n") == [Signal.NOISE, Report("WGEMR", (1, 1))]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *(("CSQ", text) for text in ("99,99", "87", "-8", "-999", "-8x7", "", "-٨٧")),
        ("CREG", "66"),
        ("CREG", "0,1"),
        ("WGEMR", "2,0"),
        ("WGTXPWR", "5, 2"),
        ("WGSU", "0000300200020"),
        ("WGCHS", '1,3,"Fire'),
    ],
)
def test_damaged_value_is_no_value(name, text):
    assert read_value(name, text).fields in (None, (None,))


@given(STREAMS)
def test_any_input_gives_the_same_frames_however_it_is_cut(chunks):
    decoder = Decoder()
    assert [frame for chunk in chunks for frame in decoder.feed(chunk)] == Decoder().feed(b"".join(chunks))


@given(STREAMS)
def test_nothing_in_a_data_call_is_let_through_or_ends_it_if_data_follows(chunks):
    now = [0]
    port = Port(data_mode=True, clock=lambda: now[0])
    stream = b"".join(chunks).replace(b"CONNECT", b"") + b"\r\nmore data\r\n"
    assert set(port.feed(stream)) <= {Signal.NO_CARRIER}
    now[0] = 100
    assert port.release() is None


@pytest.mark.parametrize("chunk", [b"x" * 2048, b"+CREG: 1\r\n" * 20, b"GME\r\n" * 20])
@pytest.mark.parametrize("before", [b"", b"CONNECT\r\nNO CARRIER\r\n"])
def test_endless_input_grows_no_buffer(chunk, before):
    port = Port(data_mode=False)
    port.feed(before)
    tracemalloc.start()
    try:
        for _ in range(500):
            port.feed(chunk)
        assert tracemalloc.get_traced_memory()[0] < 20_000
    finally:
        tracemalloc.stop()
