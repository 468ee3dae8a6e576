"""One message to one Apprise URL. The URL is a secret, so nothing that Apprise says is passed on as it is."""

from __future__ import annotations

import json
import re
import uuid
from collections.abc import Callable
from functools import partial

import apprise
from apprise.attachment.memory import AttachMemory
from apprise.plugins.email import NotifyEmail

from monitor.config.notify import Target
from monitor.outputs.notify import sms
from monitor.outputs.notify.message import Brief, Delivery, Message, Undelivered
from monitor.outputs.notify.receipts import Receipts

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
_WEBHOOK = re.compile(r"(json|xml|form)s?://", re.IGNORECASE)
_SMS_SIZED = 200  # characters; a service that takes no more sends text messages
_LEAST_HEADLINE = 60  # characters that are kept of it, if need be at the cost of the link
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
        if isinstance(service, NotifyEmail):
            # A copy rides on the mail to each main recipient, so nothing would tell who has it and who refused it.
            copies = (service.cc | service.bcc) - {address for _, address in service.targets}
            service.targets += [(False, address) for address in sorted(copies)]
            service.cc, service.bcc = set(), set()
        self._limit: int = service.body_maxlen
        to_phones = "target_phone" in service.template_tokens and not service.title_maxlen
        self._sms = (to_phones or self._limit <= _SMS_SIZED) if target.sms is None else target.sms
        self._literal = bool(_LITERAL.match(url)) or self._limit <= _SMS_SIZED
        self._webhook = found[1].lower() if (found := _WEBHOOK.match(url)) else None
        self._resolves = url.lower().startswith("pagerduty://") and not re.search(r"[?&](action|dedup)=", url)

    @property
    def room(self) -> int:
        """Characters that the body of one message can safely hold."""
        return self._limit * 3 // 4

    def send(self, message: Message, reached: frozenset[str] = frozenset()) -> Delivery:
        """To all its recipients but those `reached` before. Raises Undelivered if nobody has it."""
        service = self._service
        title, body = self._text(message)
        if self._resolves:  # else a clear would open an incident of its own, and wake someone
            vars(service).update(action="map", dedup=message.incident or uuid.uuid4().hex)
        if self._webhook:
            self._add_fields(message)
        files = apprise.AppriseAttachment()
        for name, media_type, content in message.attachments if service.attachment_support else ():
            files.add(AttachMemory(content=content, name=name, mimetype=media_type))  # type: ignore[no-untyped-call]
        receipts = Receipts(reached, [service.password] if service.password else [])
        with (
            receipts.following(service),
            apprise.Apprise(service, asset=_ASSET).notify(
                body or title, title, message.tone, apprise.NotifyFormat.TEXT, attach=files or None
            ) as result,
        ):
            return receipts.outcome(bool(result))

    def _text(self, message: Message) -> tuple[str, str]:
        title = self._as_text(" ".join(message.title.split()))
        body = "\n".join(part for part in (self._as_text(message.body), message.link) if part)
        if message.brief and self._sms:
            return "", sms.plain(self._shortened(message.brief, message.link, partial(sms.fits, limit=self._limit)))
        if message.brief and len(title) + len(body) + 2 > self._limit:
            return "", self._shortened(message.brief, message.link, lambda text: len(text) <= self._limit)
        return title, body

    def _as_text(self, text: str) -> str:
        """Chat services find links and mentions of @everyone even in plain text."""
        return text if self._literal else _MENTION.sub(f"@{_ZERO_WIDTH_SPACE}", text.translate(_MARKUP))

    def _shortened(self, brief: Brief, link: str | None, fits: Callable[[str], bool]) -> str:
        text = self._as_text(f"{brief.headline}.")
        tail = f" {link}" if link and fits(f"{text[:_LEAST_HEADLINE]} {link}") else ""
        while not fits(text + tail) and len(text) > _LEAST_HEADLINE // 2:
            middle = len(text) // 3  # a headline is long by its station's name, and ends with the fault
            text = f"{text[: middle - 2]}..{text[middle + 1 :]}"
        for sentence in map(self._as_text, brief.sentences):
            if not fits(f"{text} {sentence}{tail}"):
                break
            text += f" {sentence}"
        return text + tail

    def _add_fields(self, message: Message) -> None:
        """What the URL itself adds or renames stays as it is. Forms and XML hold only text."""
        own = vars(self._service)["payload_extras"]
        taken = {*own, *own.values()}
        for name, value in message.fields.items():
            if name not in taken:
                as_it_is = self._webhook == "json" or isinstance(value, str)
                own[name] = value if as_it_is else "" if value is None else json.dumps(value)
