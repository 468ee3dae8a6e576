"""One message to one Apprise URL. The URL is a secret, so nothing that Apprise says is passed on as it is."""

from __future__ import annotations

import re
import uuid

import apprise
from apprise.attachment.memory import AttachMemory

from monitor.config.notify import Target
from monitor.outputs.notify.message import Message, Undelivered

# With no time limit and no async mode, Apprise sends on the caller's thread. Its own pool is small and shared, so a
# few hanging targets would fill it and hold up the rest.
_ASSET = apprise.AppriseAsset(
    app_id="Wetwell",
    app_desc="Wetwell",
    app_url="",
    image_url_mask="",
    image_url_logo="",
    async_mode=False,
    service_timeout=0,
    interpret_emojis=False,
)
_LITERAL = re.compile(r"(json|xml|form|mailto)s?://", re.IGNORECASE)  # services that give text no meaning
_MENTION = re.compile(r"(?<!\w)@(?=\w)")
_MARKUP = str.maketrans("<>[]`*", "‹›()'∗")
_ZERO_WIDTH_SPACE = "\u200b"


class Channel:
    """Made anew for each attempt, so that nothing of a failed or hanging one is carried over."""

    def __init__(self, target: Target) -> None:
        url = target.url.get_secret_value()
        service = apprise.Apprise.instantiate(url, asset=_ASSET)
        if service is None:
            raise Undelivered(
                "Apprise cannot use its url. A plain webhook is json://host/path, or jsons:// for https. For other "
                "services, check the scheme and its parts against Apprise's manual"
            )
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
            service.overflow_mode = apprise.OverflowMode.SPLIT  # a text that is too long would be refused for ever
        self._service = service
        self._literal = bool(_LITERAL.match(url))
        self._resolves = url.lower().startswith("pagerduty://") and not re.search(r"[?&](action|dedup)=", url)

    @property
    def room(self) -> int:
        """Characters worth sending at once: one message, or a few where they are as short as an SMS."""
        return max(600, self._service.body_maxlen * 3 // 4)

    def send(self, message: Message) -> None:
        title, body = " ".join(message.title.split()), message.body
        if not self._literal:  # chat services find links and mentions of @everyone even in plain text
            title, body = (_MENTION.sub(f"@{_ZERO_WIDTH_SPACE}", text.translate(_MARKUP)) for text in (title, body))
        if self._resolves:  # else a clear would open an incident of its own, and wake someone
            vars(self._service).update(action="map", dedup=message.incident or uuid.uuid4().hex)
        files = apprise.AppriseAttachment()
        for name, media_type, content in message.attachments if self._service.attachment_support else ():
            files.add(AttachMemory(content=content, name=name, mimetype=media_type))  # type: ignore[no-untyped-call]
        with apprise.Apprise(self._service, asset=_ASSET).notify(
            body or title, title, message.tone, apprise.NotifyFormat.TEXT, attach=files or None
        ) as result:
            if not result:
                raise Undelivered(_cause(" ".join(entry.message for entry in result.logs())))


def _cause(log: str) -> str:
    if status := re.search(r"error=([1-5]\d\d)\b", log):
        return f"the service answered with HTTP status {status[1]}"
    if "connection error" in log.lower():
        return "the service could not be reached, gave no answer in time, or refused the sign-in"
    return "the service did not take the message"
