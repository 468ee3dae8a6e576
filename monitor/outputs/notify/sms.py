"""What fits into one text message (3GPP TS 23.038)."""

from __future__ import annotations

import string
import unicodedata

_SEPTETS, _WIDE_CHARACTERS = 160, 70  # one character outside the GSM alphabet makes the whole message wide
_BASIC = frozenset(
    string.ascii_letters + string.digits + " \n\r!\"#$%&'()*+,-./:;<=>?@_£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà"
)
_ESCAPED = frozenset("^{}\\[~]|€")  # each takes two septets
_ALPHABET = _BASIC | _ESCAPED
_STAND_INS = str.maketrans({"±": "+/-", "−": "-", "–": "-", "—": "-", "’": "'", "`": "'", "“": '"', "”": '"', "°": ""})


def plain(text: str) -> str:
    """In the GSM alphabet as far as it has a like character: m³ becomes m3."""

    def like(character: str) -> str:
        bare = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
        return bare if character not in _ALPHABET and _ALPHABET.issuperset(bare) else character

    return "".join(map(like, text.translate(_STAND_INS)))


def fits(text: str, limit: int = _SEPTETS) -> bool:
    """Whether it is one message once it is made `plain`, and within a service's own limit."""
    text = plain(text)
    if _ALPHABET.issuperset(text):
        return len(text) + sum(character in _ESCAPED for character in text) <= min(limit, _SEPTETS)
    return len(text.encode("utf-16-le", "replace")) // 2 <= min(limit, _WIDE_CHARACTERS)
