"""Wetwell's own certificate, and the one that it trusts of each server."""

from __future__ import annotations

import os
import socket
import threading
from pathlib import Path
from typing import NamedTuple

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from monitor.collectors.historian.progress import digest
from monitor.config.opcua import OpcUaConnection
from monitor.model.errors import WorkError

_DER = serialization.Encoding.DER
_MAKING = threading.Lock()  # connections share one certificate
_VALID_DAYS = 20 * 365  # an expiry would stop the monitoring of a fleet on a day that nobody remembers


class Identity(NamedTuple):
    file: Path
    uri: str  # a server refuses a client whose name is not the one in its certificate
    certificate: bytes  # DER, as is the key
    key: bytes


class Certificates:
    def __init__(self, settings: OpcUaConnection, data_dir: Path) -> None:
        self._settings, self._folder = settings, data_dir / "opcua"
        self._trusted = settings.server_cert_file or self._folder / f"server-{digest(settings.url)}.der"

    def own(self) -> Identity:
        settings = self._settings
        file, key_file = (
            settings.cert_file or self._folder / "wetwell.der",
            settings.key_file or self._folder / "wetwell.key",
        )
        if not file.exists() and not settings.cert_file:
            self._make(file, key_file)
        certificate, packed = _load(file), _read(key_file)
        password = settings.key_password.get_secret_value().encode() if settings.key_password else None
        try:
            load = serialization.load_pem_private_key if b"-----BEGIN" in packed else serialization.load_der_private_key
            key = load(packed, password).private_bytes(
                _DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
        except (ValueError, TypeError):
            raise WorkError(
                f"{key_file} is not a private key in PEM or DER, or `key_password` does not fit it"
            ) from None
        names = [one.value for one in certificate.extensions if isinstance(one.value, x509.SubjectAlternativeName)]
        if not (uris := [uri for name in names for uri in name.get_values_for_type(x509.UniformResourceIdentifier)]):
            raise WorkError(
                f"{file} has no URI among its alternative names, which OPC UA needs. Have it issued with one"
            )
        return Identity(file, uris[0], certificate.public_bytes(_DER), key)

    def check_server(self, shown: bytes) -> bytes:
        """The server's own certificate, without any chain after it. Raises WorkError if it is not the trusted one."""
        own = shown[: int.from_bytes(shown[2:4]) + 4]  # DER gives the length first
        if self._trusted.exists() and _load(self._trusted).public_bytes(_DER) != own:
            thumbprint = x509.load_der_x509_certificate(own).fingerprint(hashes.SHA1()).hex()
            fix = "replace" if self._settings.server_cert_file else "delete"
            raise WorkError(
                f"its certificate (thumbprint {thumbprint}) is not the one trusted. "
                f"If you know that it was renewed, {fix} {self._trusted}"
            )
        return own

    def trust_server(self, certificate: bytes) -> None:
        if not self._trusted.exists():
            self._write(self._trusted, certificate)

    def _make(self, file: Path, key_file: Path) -> None:
        host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
        key = cert_gen.generate_private_key()
        names = [x509.UniformResourceIdentifier(f"urn:{host}:wetwell"), x509.DNSName(host)]
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        certificate = cert_gen.generate_self_signed_app_certificate(key, "Wetwell", {}, names, uses, _VALID_DAYS)
        with _MAKING:
            if not file.exists():
                self._write(key_file, cert_gen.dump_private_key_as_pem(key))
                self._write(file, certificate.public_bytes(_DER))

    def _write(self, file: Path, data: bytes) -> None:
        """Whole or not at all, and for this user alone."""
        draft = file.with_suffix(".new")
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as out:
                out.write(data)
            draft.replace(file)
        except OSError as error:
            raise WorkError(f"{file} cannot be written: {error.strerror}. Check who may write to data_dir") from None


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise WorkError(f"{file} cannot be read: {error.strerror}") from None


def _load(file: Path) -> x509.Certificate:
    data = _read(file)
    try:
        return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)
    except ValueError:
        raise WorkError(f"{file} is not a certificate in PEM or DER") from None
