import pytest

from collectors.cimarron_c25.codec import Decode, make_decoder
from collectors.cimarron_c25.meanings import Meanings
from collectors.cimarron_c25.settings import C25Settings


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
