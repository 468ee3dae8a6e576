"""One session with a server. Each attempt gets a new client, as asyncua's reconnecting loses values in silence."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import TypeVar, cast

from asyncua import Client, ua
from asyncua.crypto import security_policies

from monitor.collectors.base import Setup
from monitor.collectors.opcua.certificates import Certificates
from monitor.config.opcua import NODE_ID, OpcUaConnection, OpcUaPoint
from monitor.model.errors import WorkError

logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # what matters of its failures is said by us

_T = TypeVar("_T")
_R = TypeVar("_R")

FAILURES = (WorkError, OSError, ua.UaError, EOFError)
"""What a server or a line can cause. A timeout is an OSError."""

_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "sign_and_encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_SESSION_TIMEOUT_MS = 60_000  # servers allow few sessions, and one that we abandon must not hold its place for long
_ANY_AGE_MS = 2**31 - 1
_GOODBYE_S = 1.0
_NODES_A_CALL = 500


@asynccontextmanager
async def session(setup: Setup[OpcUaConnection]) -> AsyncIterator[Client]:
    """Whatever goes wrong within it, of the server's or the line's doing, comes out as a WorkError."""
    settings = setup.connection
    client = Client(settings.url, settings.timeout, watchdog_intervall=settings.timeout)
    client.name = client.description = "Wetwell"
    client.application_uri = client.product_uri = "urn:wetwell"
    client.session_timeout = max(_SESSION_TIMEOUT_MS, round(4000 * settings.timeout))
    try:
        await _connect(client, settings, Certificates(settings, setup.data_dir))
        yield client
    except FAILURES as error:
        raise WorkError(reason(error, settings)) from None
    finally:
        with suppress(Exception):  # it may be broken in any way
            await asyncio.wait_for(client.disconnect(), _GOODBYE_S)
        client.disconnect_socket()


async def _connect(client: Client, settings: OpcUaConnection, certificates: Certificates) -> None:
    mode = _MODES[settings.security]
    policy = getattr(security_policies, f"SecurityPolicy{'None' if settings.security == 'none' else settings.policy}")
    endpoints = await client.connect_and_get_server_endpoints()
    endpoint = next((one for one in endpoints if (one.SecurityMode, one.SecurityPolicyUri) == (mode, policy.URI)), None)
    if endpoint is None:
        offers = ", ".join(sorted(set(map(_offer, endpoints))))
        raise WorkError(f"it does not offer this security. Set `security` and `policy` to one of: {offers}")
    if settings.username is not None:
        client.set_user(settings.username)
        client.set_password(settings.password.get_secret_value() if settings.password else "")
    if settings.security == "none":
        await client.connect()
        return
    own, theirs = certificates.own(), certificates.check_server(endpoint.ServerCertificate or b"")
    client.application_uri = own.uri
    await client.set_security(policy, own.certificate, own.key, None, theirs, mode)
    try:
        await client.connect()
    except FAILURES as error:
        if _is_about_the_user(error):
            raise
        # Many servers just hang up on a stranger.
        raise WorkError(
            f"{reason(error, settings)}. Check that the server trusts Wetwell's certificate, {own.file}"
        ) from None
    certificates.trust_server(theirs)


def _offer(endpoint: ua.EndpointDescription) -> str:
    security = next((name for name, mode in _MODES.items() if mode == endpoint.SecurityMode), "?")
    policy = str(endpoint.SecurityPolicyUri).rpartition("#")[2].replace("_", "")[:40]
    return security if security == "none" else f"{security} with {policy}"


def _is_about_the_user(error: BaseException) -> bool:
    codes = ua.StatusCodes
    refusals = (codes.BadUserAccessDenied, codes.BadIdentityTokenRejected, codes.BadIdentityTokenInvalid)
    return isinstance(error, ua.UaStatusCodeError) and error.code in refusals


def reason(error: BaseException, settings: OpcUaConnection) -> str:
    if isinstance(error, TimeoutError) or isinstance(error.__cause__, TimeoutError):
        return f"no answer in {settings.timeout:g} s"
    if isinstance(error, ua.UaStatusCodeError):
        fix = ". Check `username` and `password`" if _is_about_the_user(error) else ""
        return f"it answers {ua.StatusCode(error.code).name}{fix}"
    if isinstance(error, ConnectionRefusedError):
        return "the connection is refused. Check the port, and that the server runs"
    return str(error)[:500] or type(error).__name__


async def node_ids(client: Client, written: Sequence[str]) -> list[ua.NodeId]:
    """A namespace that is named by its URI gets its present number. One that the server lacks gives the null node."""
    parts = [NODE_ID.fullmatch(text) for text in written]
    uris = await client.get_namespace_array() if any(part and part["uri"] for part in parts) else []
    nodes = []
    for part in filter(None, parts):
        name, uri = part["name"], part["uri"]
        if uri and uri not in uris:
            nodes.append(ua.NodeId())
            continue
        # A name in text may hold anything, also what asyncua's parser splits at.
        bare = ua.NodeId(ua.String(name[2:])) if name[0] == "s" else ua.NodeId.from_string(name)
        nodes.append(ua.NodeId(bare.Identifier, ua.Int16(uris.index(uri) if uri else int(part["index"] or 0))))
    return nodes


def written_nodes(setup: Setup[OpcUaConnection]) -> list[str]:
    return [cast(OpcUaPoint, binding.point).node for binding in setup.bindings]


async def in_lots(
    items: Sequence[_T], call: Callable[[list[_T]], Awaitable[list[_R]]], size: int = _NODES_A_CALL
) -> list[_R]:
    """One answer for each item, asking for as many at once as the server will take."""
    answers: list[_R] = []
    while lot := list(items[len(answers) : len(answers) + size]):
        try:
            more = await call(lot)
        except ua.UaStatusCodeError as error:
            if size == 1 or error.code not in (ua.StatusCodes.BadTooManyOperations, ua.StatusCodes.BadResponseTooLarge):
                raise
            size = max(1, len(lot) // 2)
            continue
        if len(more or ()) != len(lot):
            raise WorkError(f"it gave {len(more or ())} answers for {len(lot)} nodes")
        answers += more
    return answers


def value_attribute(node: ua.NodeId) -> ua.ReadValueId:
    return ua.ReadValueId(NodeId=node, AttributeId=ua.AttributeIds.Value)


async def read_values(client: Client, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
    """From the server's cache where it has one, so that no radio is polled for it."""

    async def read(lot: list[ua.NodeId]) -> list[ua.DataValue]:
        wanted = list(map(value_attribute, lot))
        return list(await client.uaclient.read(ua.ReadParameters(_ANY_AGE_MS, ua.TimestampsToReturn.Both, wanted)))

    return await in_lots(nodes, read)
