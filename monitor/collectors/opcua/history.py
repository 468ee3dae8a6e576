"""Reading a server's history. Pages go by time, as servers cut an answer short with or without saying so."""

from __future__ import annotations

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from asyncua import Client, ua

from monitor.collectors.historian import LOOK_BACK_S
from monitor.collectors.opcua.session import in_lots
from monitor.collectors.opcua.values import status_of, time_of

Page = list[tuple[float, ua.DataValue]]
"""Values with their times, oldest first."""

NODES_AT_ONCE = 20
_VALUES_A_PAGE = 1000
_SURELY_WHOLE = 10  # values; no server's own limit on a page is lower
_CODES = ua.StatusCodes
_PASSING = frozenset(
    (_CODES.BadTimeout, _CODES.BadResourceUnavailable, _CODES.BadServerNotConnected, _CODES.BadOutOfMemory,
     _CODES.BadCommunicationError, _CODES.BadShutdown, _CODES.BadServerHalted, _CODES.BadTcpServerTooBusy,
     _CODES.BadNoContinuationPoints)
)  # fmt: skip
_NO_SUCH_SERVICE = frozenset(
    (_CODES.BadServiceUnsupported, _CODES.BadHistoryOperationUnsupported, _CODES.BadNotImplemented,
     _CODES.BadNotSupported, _CODES.BadUserAccessDenied)
)  # fmt: skip
_PLACEHOLDERS = frozenset((_CODES.BadBoundNotFound, _CODES.BadBoundNotSupported))


async def last_before(client: Client, nodes: Sequence[ua.NodeId], moment: float) -> list[ua.DataValue | None]:
    """What each node held at a moment, where the server can say."""
    pages = await in_lots(nodes, partial(_read, client, moment, moment - LOOK_BACK_S, 1), NODES_AT_ONCE)
    return [next((given for at, given in reversed(page or ()) if at <= moment), None) for page in pages]


async def pages(
    client: Client, nodes: Sequence[ua.NodeId], start: float, end: float
) -> AsyncIterator[tuple[int, Page | None]]:
    """Each node's place in `nodes`, with each of its pages in turn; or with None if it has no history."""
    firsts = await in_lots(nodes, partial(_read, client, start, end, _VALUES_A_PAGE), NODES_AT_ONCE)
    for index, page in enumerate(firsts):
        yield index, page and [one for one in page if start <= one[0] <= end]
        while page and len(page) >= _SURELY_WHOLE and (last := page[-1][0]) < end:
            [page] = await _read(client, last, end, _VALUES_A_PAGE, [nodes[index]])
            page = [one for one in page or () if last < one[0] <= end]
            yield index, page


async def _read(client: Client, start: float, end: float, most: int, nodes: list[ua.NodeId]) -> list[Page | None]:
    """An `end` before `start` reads backwards."""
    span = (datetime.fromtimestamp(moment, UTC) for moment in (start, end))
    details = ua.ReadRawModifiedDetails(False, *span, NumValuesPerNode=most, ReturnBounds=False)

    async def ask(wanted: list[ua.HistoryReadValueId], release: bool) -> list[ua.HistoryReadResult]:
        asked = ua.HistoryReadParameters(details, ua.TimestampsToReturn.Source, release, wanted)
        return list(await client.uaclient.history_read(asked) or ())

    try:
        results = await ask([ua.HistoryReadValueId(node) for node in nodes], False)
    except ua.UaStatusCodeError as error:
        if error.code in _NO_SUCH_SERVICE:
            return [None] * len(nodes)
        raise
    held = [
        ua.HistoryReadValueId(node, ContinuationPoint=result.ContinuationPoint)
        for node, result in zip(nodes, results, strict=False)
        if result.ContinuationPoint
    ]
    if held:
        with suppress(ua.UaStatusCodeError):
            await ask(held, True)
    if len(nodes) > 1 and any(result.StatusCode.value == _CODES.BadNoContinuationPoints for result in results):
        raise ua.UaStatusCodeError(_CODES.BadTooManyOperations)
    return [_page(result, max(start, end)) for result in results]


def _page(result: ua.HistoryReadResult, latest: float) -> Page | None:
    if result.StatusCode.value in _PASSING:
        raise ua.UaStatusCodeError(result.StatusCode.value)
    if result.StatusCode.is_bad() and result.StatusCode.value != _CODES.BadNoData:
        return None
    values = getattr(result.HistoryData, "DataValues", None) or ()
    timed = ((time_of(given, latest), given) for given in values if status_of(given) not in _PLACEHOLDERS)
    return sorted(((at, given) for at, given in timed if at is not None), key=lambda one: one[0])
