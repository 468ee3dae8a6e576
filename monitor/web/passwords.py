"""Password hashes as the station file holds them."""

from __future__ import annotations

import hashlib
import hmac
import secrets
import unicodedata

from monitor.config.web import PASSWORD_HASH, User


def _key(password: str, salt: bytes) -> bytes:
    # Of the scrypt settings that OWASP rates alike, this one takes only 16 MB, which an edge box can spare.
    return hashlib.scrypt(as_bytes(password), salt=salt, n=2**14, r=8, p=5, dklen=32)


def as_bytes(password: str) -> bytes:
    """Keyboards spell an accented letter in different ways; all of them give the same bytes."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


def hash_password(password: str) -> str:
    """Colons divide the parts, since `$` would be expanded by the station file, Compose and the shell."""
    salt = secrets.token_bytes(16)
    return f"scrypt:14:8:5:{salt.hex()}:{_key(password, salt).hex()}"


def matches(user: User | None, password: str) -> bool:
    """Takes as long for an unknown user as for a known one, so that timing gives no name away."""
    stored = user and user.password_hash and PASSWORD_HASH.fullmatch(user.password_hash.get_secret_value())
    key = _key(password, bytes.fromhex(stored["salt"]) if stored else bytes(16))
    if stored:
        return hmac.compare_digest(key.hex(), stored["key"])
    if user is None or user.password is None:
        return False
    return hmac.compare_digest(as_bytes(password), as_bytes(user.password.get_secret_value()))
