"""The exported `prometheus.yml`, and the files that let it in."""

import contextlib
from typing import Any

from bridge.access.certificate import ServerTls
from bridge.access.settings import HttpSettings, Role
from bridge.errors import UsageError
from bridge.exporter import ExportRequest, SecretText
from bridge.yaml_text import yaml_text
from exporters.prometheus.files import scrape_interval

JOB = "radiobridge"
MADE = "Made by `radiobridge export prometheus`."
TOKEN_FILE, CERTIFICATE_FILE = "radiobridge.token", "radiobridge.crt"


def scrape_files(request: ExportRequest) -> dict[str, str]:
    interval = scrape_interval(request)
    job: dict[str, Any] = {"job_name": JOB, "scrape_interval": interval}
    target: dict[str, Any] = {"targets": ["radiobridge:9825"]}
    alertmanager = "127.0.0.1:9093" if request.config else "alertmanager:9093"
    advice = ["The targets are the services of docker-compose.yml. For your own bridge, export with -c."]
    files: dict[str, str] = {}
    if config := request.config:
        http: HttpSettings = config.sections.get("http", HttpSettings())
        target = {"targets": [str(http.listen.from_here())], "labels": {"instance": config.name}}
        advice = ["If Prometheus runs on another machine, put the bridge's address in targets, and open http.listen."]
        if "http" not in config.sections:
            advice.append("The bridge's config has no http section: add one, or there is nothing to scrape.")
        if token := _token(http):
            job["authorization"], files[TOKEN_FILE] = {"credentials_file": TOKEN_FILE}, SecretText(token)
            advice.append(
                f"Only you can read {TOKEN_FILE}. Keep it beside this file, and give it to Prometheus's user."
            )
        if http.tls:
            job["scheme"], (job["tls_config"], trusted) = "https", _trust(http.tls)
            files |= trusted
            advice.append(
                "If a private authority signed the bridge's certificate, name its file in tls_config.ca_file."
            )
    whole = {
        "global": {"evaluation_interval": interval},
        "rule_files": ["radiobridge.rules.yml"],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}]},
        "scrape_configs": [job | {"static_configs": [target]}],
    }
    return {"prometheus.yml": yaml_text("\n".join([MADE, *advice]), whole), **files}


def _token(http: HttpSettings) -> str | None:
    """A viewer's, and the one named for Prometheus if there is one. An operator's could change devices."""
    viewers = sorted((t for t in http.tokens if t.role is Role.VIEWER), key=lambda t: t.name.lower() != "prometheus")
    if not (viewers or http.anyone_may_look):
        raise UsageError(
            "Prometheus could not scrape this bridge: add one with `role: viewer` to http.tokens, and export again"
        )
    return viewers[0].token.get_secret_value() if viewers else None


def _trust(tls: ServerTls) -> tuple[dict[str, str], dict[str, str]]:
    """The `tls_config`, and its files. The target is an address, which the certificate may not name."""
    from cryptography import x509
    from cryptography.hazmat.primitives.serialization import Encoding

    certificate = tls.own_certificate()
    settings, files = {}, {}
    with contextlib.suppress(x509.ExtensionNotFound, IndexError):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        known = [*names.get_values_for_type(x509.DNSName), *names.get_values_for_type(x509.IPAddress)]
        settings["server_name"] = str(known[0]).replace("*", JOB)
    if certificate.issuer == certificate.subject:
        settings["ca_file"], files[CERTIFICATE_FILE] = CERTIFICATE_FILE, certificate.public_bytes(Encoding.PEM).decode()
    return settings, files
