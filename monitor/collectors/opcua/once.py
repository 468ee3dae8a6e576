"""A server for commissioning: each node's present value, and the nodes that it has. No reading is stored."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Iterator, Sequence

from asyncua import Client, ua

from monitor.collectors.base import Asking, Heard, Setup
from monitor.collectors.historian.showing import age_of
from monitor.collectors.opcua.session import in_lots, node_ids, read_values, session, written_nodes
from monitor.collectors.opcua.values import raw_of, status_of, time_of, value_of
from monitor.collectors.problems import excerpt
from monitor.collectors.raw import converter, shortest_decimal
from monitor.config.opcua import OpcUaConnection, node_id
from monitor.model.errors import InputError, WorkError
from monitor.model.readings import Reading

_CODES = ua.StatusCodes
_NO_SUCH_VALUE = frozenset(
    (_CODES.BadNodeIdUnknown, _CODES.BadNodeIdInvalid, _CODES.BadAttributeIdInvalid, _CODES.BadNotReadable,
     _CODES.BadUserAccessDenied)
)  # fmt: skip
_MOST_NODES = 200_000
_NODES_A_BROWSE = 50


async def poll(setup: Setup[OpcUaConnection], asking: Asking) -> list[Heard]:
    written = written_nodes(setup)
    heard = list(map(Heard, setup.bindings, written))
    try:
        async with session(setup) as client:
            values = await read_values(client, await node_ids(client, written))
    except WorkError as error:
        for one in heard:
            one.note = str(error)
        return heard
    for one, given in zip(heard, values, strict=True):
        status = ua.StatusCode(status_of(given))
        if status.value in _NO_SUCH_VALUE:
            one.note = f"the server answers {status.name}. Check `node`; `wetwell browse` lists them"
            continue
        moment, (value, quality) = time_of(given, math.inf), value_of(given, converter(one.binding.point.scaling()))
        one.reading = Reading(
            one.binding.station, one.binding.signal.tag, moment or time.time(), _shown(value, given), quality
        )
        notes = (None if status.is_good() else status.name, age_of(moment) if moment else "it has no time")
        one.raw, one.note = _raw(given), "; ".join(filter(None, notes))
    return heard


def _shown(value: float, given: ua.DataValue) -> float:
    return shortest_decimal(value) if given.Value and given.Value.VariantType == ua.VariantType.Float else value


def _raw(given: ua.DataValue) -> str:
    raw = raw_of(given)
    if isinstance(raw, list | dict):
        return excerpt(raw)
    return "" if raw is None else excerpt(_shown(raw, given) if isinstance(raw, float) else raw)[1:-1]


def browse(setup: Setup[OpcUaConnection], under: str | None) -> Iterator[Sequence[str]]:
    try:
        top = node_id(under or f"i={ua.ObjectIds.ObjectsFolder}")
    except ValueError as error:
        raise InputError(f"UNDER: {error}.") from None
    yield "path", "node", "value", "history"
    yield from asyncio.run(_variables(setup, top))


async def _variables(setup: Setup[OpcUaConnection], top: str) -> list[tuple[str, str, str, str]]:
    async with session(setup) as client:
        found = await _walk(client, (await node_ids(client, [top]))[0])
        nodes = list(found)
        values = await read_values(client, nodes)
        kept = await in_lots(nodes, lambda lot: client.uaclient.read_attributes(lot, ua.AttributeIds.Historizing))
    return sorted(
        (found[node], node.to_string(), _raw(given), "yes" if raw_of(history) else "")
        for node, given, history in zip(nodes, values, kept, strict=True)
    )


async def _walk(client: Client, top: ua.NodeId) -> dict[ua.NodeId, str]:
    """The variables under a node, with their paths. Properties and the server's own diagnostics are left out."""
    variables: dict[ua.NodeId, str] = {}
    seen, level = {top, ua.NodeId(ua.Int32(ua.ObjectIds.Server))}, {top: ""}
    while level:
        above, level = level, {}
        children = await in_lots(list(above), lambda lot: _children(client, lot), _NODES_A_BROWSE)
        for path, references in zip(above.values(), children, strict=True):
            for reference in references:
                node = ua.NodeId(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
                if node not in seen and reference.ReferenceTypeId.Identifier != ua.ObjectIds.HasProperty:
                    seen.add(node)
                    level[node] = f"{path}/{reference.BrowseName.Name}".lstrip("/")
                    if reference.NodeClass == ua.NodeClass.Variable:
                        variables[node] = level[node]
        if len(seen) > _MOST_NODES:
            raise WorkError(f"it has over {_MOST_NODES:,} nodes. Name a folder's node to browse under")
    return variables


async def _children(client: Client, nodes: list[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
    wanted = [
        ua.BrowseDescription(
            NodeId=node,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        for node in nodes
    ]
    lists = []
    for result in await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=wanted)):
        if result.StatusCode.value in (_CODES.BadNodeIdUnknown, _CODES.BadNodeIdInvalid) and len(nodes) == 1:
            raise ua.UaStatusCodeError(result.StatusCode.value)
        references = list(result.References or ())
        while result.ContinuationPoint:
            [result] = await client.uaclient.browse_next(ua.BrowseNextParameters(False, [result.ContinuationPoint]))
            references += result.References or ()
        lists.append(
            [one for one in references if one.ReferenceTypeId.Identifier != ua.ObjectIds.HasHistoricalConfiguration]
        )
    return lists
