"""Field types for communities, passwords and the names of protocols."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, SecretStr, WithJsonSchema

from bridge.config.fields import Secret


def octets(secret: SecretStr) -> bytes:
    return secret.get_secret_value().encode(errors="surrogateescape")


def length(least: int, most: int) -> AfterValidator:
    def check(given: SecretStr | str) -> SecretStr | str:
        if not least <= len(octets(given if isinstance(given, SecretStr) else SecretStr(given))) <= most:
            raise ValueError(f"SNMP needs {least} to {most} bytes here")
        return given

    return AfterValidator(check)


def protocol_name(given: object) -> object:
    """Also as net-snmp spells them: `SHA`, `SHA-256`, `AES`, `AES-256`, `AES-256-C`."""
    name = str(given).strip().lower().replace("-", "")
    return {"sha": "sha1", "aes": "aes128"}.get(name, name)


Aes = Literal["aes128", "aes192", "aes256", "aes192c", "aes256c"]  # c: with a short key extended as Cisco does it
CommunityName = Annotated[Secret, length(1, 255)]
Password = Annotated[Secret, length(8, 1024)]
Version = Annotated[
    Literal["1", "2c", "3"],
    BeforeValidator(lambda given: str(given).lower().removeprefix("v")),
    WithJsonSchema({"enum": [1, 3, "1", "2c", "3", "v1", "v2c", "v3"]}),
]
