import pytest

from collectors.cimarron_c25 import collector
from collectors.cimarron_c25.codec import Decode, make_decoder
from collectors.cimarron_c25.meanings import Meanings
from collectors.cimarron_c25.settings import C25Settings
from tests.support.waiting import until


@pytest.fixture
def decoder(tmp_path):
    """Makes a decoder from a `format` setting and the text of the tables."""

    def decoder(output="auto", *, decimal_aliases=False, **tables):
        for name, text in tables.items():
            (tmp_path / name).write_text(text)
        paths = {name: tmp_path / name for name in tables}
        settings = C25Settings.model_validate({"type": "cimarron_c25", "url": "/dev/null", "format": output, **paths})
        meanings = Meanings(settings.aliases, settings.messages, decimal_aliases)
        return make_decoder(settings.format, lambda: meanings)

    return decoder


@pytest.fixture
def read(decoder):
    """What some text gives, after which the line falls silent: each decode's fields, and each unreadable line's text.

    It is fed whole and byte by byte, which must give the same.
    """

    def read(output, text, **tables):
        data, results = text.encode("latin-1"), []
        for pieces in ([data], [bytes([byte]) for byte in data]):
            reader = decoder(output, **tables)
            frames = [frame for piece in pieces for frame in reader.feed(piece)] + reader.settle()
            results.append([{"event": f.event, **f.fields} if isinstance(f, Decode) else f.raw for f in frames])
        assert results[0] == results[1]
        return results[0]

    return read


@pytest.fixture
def start(site, monkeypatch):
    """Starts a bridge with one C25, which is polled once and then only by `poll`."""
    monkeypatch.setattr(collector, "UNFINISHED_SECONDS", 3600)
    monkeypatch.setattr(collector, "RECORD_END_SECONDS", 0.05)

    async def start(options=None, *, up=True, units=None, **settings):
        if units:
            (site.folder / "units.csv").write_text(units, encoding="utf-8")
            settings["aliases"] = "units.csv"
        c25 = await site.add("cimarron_c25", options=options, **{"interval": 3600, "timeout": 20, **settings})
        await site.start(up=up)
        await until(lambda: c25.server._clients or settings.get("link") == "pty")
        return c25

    return start
