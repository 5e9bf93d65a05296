"""Devices that send at full speed for ever. `python -m tests.support.babble PORT...` serves `KINDS` in order."""

import contextlib
import random
import socket
import sys
import threading

_NOISE = random.Random(1).randbytes(1 << 16)
_XML = b'GSI,<XML>,\r<?xml version="1.0" encoding="utf-8"?>\r<ScannerInfo>'
# The device's type, what comes first, and what is then repeated.
KINDS = (
    ("sti_rfi", b"", b"1" * 4096),
    ("gme_cm", b"", b"+CSQ: -87\r\n" * 400),
    ("uniden_sds", _XML, b"<a>\r" * 1000),
    ("cimarron_c25", b"", _NOISE),
    ("johnson_9800", b"", _NOISE),
)


def devices(ports):
    return {
        f"babbler-{kind}": {"type": kind, "url": f"tcp://127.0.0.1:{port}"}
        for (kind, _, _), port in zip(KINDS, ports, strict=True)
    }


def _serve(listener, first, repeated):
    while True:
        with contextlib.suppress(OSError), listener.accept()[0] as connection:
            connection.sendall(first)
            while True:
                connection.sendall(repeated)


if __name__ == "__main__":
    for (_, *sent), port in zip(KINDS, sys.argv[1:], strict=True):
        threading.Thread(target=_serve, args=(socket.create_server(("127.0.0.1", int(port))), *sent)).start()
    print("serving", flush=True)
