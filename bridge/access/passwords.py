"""Password hashes, as `scrypt.<log2 of n>.<r>.<p>.<salt>.<key>`. The form needs no quotes in YAML or in a shell."""

import hashlib
import hmac
import re
import secrets
import unicodedata

_COST = (14, 8, 5)  # 16 MiB, which a small computer can spare
_MOST_MEMORY = 2**27
_FORM = re.compile(r"scrypt\.(1[0-6])\.([2-8])\.([1-9])\.([0-9a-f]{32})\.([0-9a-f]{64})")
NOBODYS = "scrypt.{}.{}.{}.".format(*_COST) + f"{0:032}.{0:064}"  # it takes as long to check as a real one


def hash_password(password: str) -> str:
    salt = secrets.token_bytes(16)
    return ".".join(["scrypt", *map(str, _COST), salt.hex(), _key(password, salt, *_COST).hex()])


def is_hash(text: str) -> bool:
    return bool(_FORM.fullmatch(text))


def is_right(password: str, hashed: str) -> bool:
    """It takes a fifth of a second or more, so keep it off the loop."""
    _, log_n, r, p, salt, key = hashed.split(".")
    return hmac.compare_digest(_key(password, bytes.fromhex(salt), int(log_n), int(r), int(p)), bytes.fromhex(key))


def _key(password: str, salt: bytes, log_n: int, r: int, p: int) -> bytes:
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")  # keyboards spell an accent in two ways
    return hashlib.scrypt(typed, salt=salt, n=2**log_n, r=r, p=p, maxmem=_MOST_MEMORY, dklen=32)
