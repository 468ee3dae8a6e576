"""/openapi.json, derived from the routes and the types of their replies so that it cannot drift from them."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable
from importlib.metadata import version
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from monitor.model.alarms import Alarm
from monitor.model.records import TIME_FIELDS
from monitor.web.api.endpoint import Endpoint, IsoTime

Schema = dict[str, Any]

_SCALARS: dict[Any, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    NoneType: {"type": "null"},
    IsoTime: {"type": "string", "format": "date-time"},
}
_RENAMED: dict[Any, str] = {Alarm: "RecordedAlarm"}  # the API has an Alarm of its own, with its life cycle
_ERROR = {"type": "object", "properties": {"error": {"type": "string"}}, "required": ["error"]}
_ABOUT = (
    "Values are in SI, with the unit in the key; shares and efficiencies run from 0 to 1; null means unknown. "
    "An uncertainty is the half-width of a 95 % interval. Times are ISO 8601, but for the `time_s` columns of "
    "series, which are seconds since 1970."
)


def describe(endpoints: Iterable[Endpoint]) -> Schema:
    named: dict[str, Schema] = {"Error": _ERROR}
    paths: dict[str, Schema] = {}
    for endpoint in endpoints:
        paths.setdefault(endpoint.path, {})[endpoint.method.lower()] = _operation(endpoint, named)
    return {
        "openapi": "3.1.0",
        "info": {"title": "Wetwell", "version": version("wetwell"), "description": _ABOUT},
        "paths": paths,
        "components": {"schemas": named, "securitySchemes": {"basic": {"type": "http", "scheme": "basic"}}},
    }


def _operation(endpoint: Endpoint, named: dict[str, Schema]) -> Schema:
    summary, _, details = (inspect.getdoc(endpoint.handler) or "").partition("\n\n")
    is_json = endpoint.media_type == "application/json"
    reply = _json(_schema(endpoint.reply, named)) if is_json else {endpoint.media_type: {}}
    operation = {
        "operationId": endpoint.handler.__name__,
        "summary": summary,
        "description": details,
        "security": [{"basic": [endpoint.role]}] if endpoint.role else [],
        "parameters": _parameters(endpoint),
        "responses": {
            "200": {"description": "Done", "content": reply},
            "default": {"description": "Refused", "content": _json({"$ref": "#/components/schemas/Error"})},
        },
    }
    if endpoint.body:
        body = endpoint.body.model_json_schema()
        operation["requestBody"] = {"required": "required" in body, "content": _json(body)}
    return operation


def _parameters(endpoint: Endpoint) -> list[Schema]:
    in_path = re.findall(r"\{(\w+)\}", endpoint.path)
    in_query = endpoint.query.model_json_schema()["properties"] if endpoint.query else {}
    return [
        *({"name": name, "in": "path", "required": True, "schema": {"type": "string"}} for name in in_path),
        *({"name": name, "in": "query", "schema": schema} for name, schema in in_query.items()),
    ]


def _json(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}


def _schema(kind: Any, named: dict[str, Schema], is_time: bool = False) -> Schema:
    """The schema of what `to_record` makes of a type."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return {"anyOf": [_schema(each, named, is_time) for each in arguments]}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (list, tuple):
        return {"type": "array", "items": _schema(arguments[0], named)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1], named)}
    if kind in _SCALARS:
        return _SCALARS[IsoTime if is_time and kind is float else kind]
    title = _RENAMED.get(kind, kind.__name__)
    if title not in named:
        fields = {name: _schema(hint, named, name in TIME_FIELDS) for name, hint in get_type_hints(kind).items()}
        named[title] = {"type": "object", "properties": fields, "required": list(fields)}
        if kind.__doc__ and not kind.__doc__.startswith(f"{kind.__name__}("):  # else it is Python's own stand-in
            named[title]["description"] = inspect.cleandoc(kind.__doc__)
    return {"$ref": f"#/components/schemas/{title}"}
