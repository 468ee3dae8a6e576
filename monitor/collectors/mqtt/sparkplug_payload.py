"""Sparkplug B payloads: the fields that Wetwell uses, under the specification's numbers. Protobuf skips the rest."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from monitor.collectors.mqtt.source import PayloadError

# Each message's fields as name, number and type; [type] repeats. Text is taken as bytes, as devices do not all keep
# to UTF-8. Of a metric's `_value` fields, one is set.
_SCHEMA = {
    "Payload": (("timestamp", 1, "uint64"), ("metrics", 2, "[Metric]"), ("seq", 3, "uint64"), ("uuid", 4, "bytes"),
                ("body", 5, "bytes")),
    "Metric": (("name", 1, "bytes"), ("alias", 2, "uint64"), ("timestamp", 3, "uint64"), ("datatype", 4, "uint32"),
               ("is_historical", 5, "bool"), ("is_null", 7, "bool"), ("properties", 9, "PropertySet"),
               ("int_value", 10, "uint32"), ("long_value", 11, "uint64"), ("float_value", 12, "float"),
               ("double_value", 13, "double"), ("boolean_value", 14, "bool"), ("string_value", 15, "bytes"),
               ("bytes_value", 16, "bytes"), ("dataset_value", 17, "bytes"), ("template_value", 18, "Template")),
    "PropertySet": (("keys", 1, "[bytes]"), ("values", 2, "[PropertyValue]")),
    "PropertyValue": (("int_value", 3, "uint32"), ("long_value", 4, "uint64")),
    "Template": (("metrics", 2, "[Metric]"), ("is_definition", 5, "bool")),
}  # fmt: skip
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype
_BOOLEAN = 11
_COMPRESSED = b"SPBV1.0_COMPRESSED"


def _payload_class() -> Any:
    field_type = descriptor_pb2.FieldDescriptorProto
    schema = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = schema.message_type.add(name=message_name)
        if message_name in ("Metric", "PropertyValue"):
            message.oneof_decl.add(name="value")
        for name, number, written in fields:
            kind = written.strip("[]")
            field = message.field.add(name=name, number=number)
            field.label = field_type.LABEL_OPTIONAL if kind == written else field_type.LABEL_REPEATED
            if kind in _SCHEMA:
                field.type, field.type_name = field_type.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field_type, f"TYPE_{kind.upper()}")
            if name.endswith("_value"):
                field.oneof_index = 0
    pool: Any = descriptor_pool.DescriptorPool()
    pool.Add(schema)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()


def parse(data: bytes, limit: int) -> Any:
    """The payload, unpacked to at most `limit` bytes if it was compressed."""
    try:
        payload = Payload.FromString(data)
        if payload.uuid != _COMPRESSED:
            return payload
        unpacked = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(payload.body, limit + 1)  # DEFLATE or GZIP
        if len(unpacked) > limit:
            raise PayloadError(f"the payload unpacks to more than {limit:,} bytes. Send less, or raise `max_payload`")
        return Payload.FromString(unpacked)
    except (DecodeError, zlib.error):
        raise PayloadError("the payload is not Sparkplug B, or is cut short or nested over 100 deep") from None


def members(metric: Any, name: str, stamp: int) -> Iterator[tuple[str, Any, int]]:
    """The metric, or if it is a template each one in it as `template/member`; with its name and time in ms, or 0."""
    stamp = metric.timestamp or stamp
    if not metric.HasField("template_value"):
        yield name, metric, stamp
    elif not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            yield from members(member, f"{name}/{member.name.decode(errors='replace')}", stamp)


def needs_datatype(metric: Any) -> bool:
    """Whether the value is an integer that may be a negative one: on the wire they are all unsigned."""
    return bool(max(metric.int_value, metric.long_value) >= 128)


def value_of(metric: Any, datatype: int) -> float | str | None:
    field = metric.WhichOneof("value")
    if metric.is_null or field is None:
        return None
    value = getattr(metric, field)
    if isinstance(value, bytes):
        return value.decode(errors="replace") if field == "string_value" else field
    # Senders widen a negative number to 16, 32 or 64 bits as they please, and put 32 bits in either field.
    if isinstance(value, int) and (bits := _SIGNED_BITS.get(datatype)):
        half = 1 << (bits - 1)
        return float((value + half) % (2 * half) - half)
    return float(value)


def quality_of(metric: Any) -> int | None:
    """The code in the metric's Quality property, if it has one."""
    if metric.HasField("properties"):
        for key, code in zip(metric.properties.keys, metric.properties.values, strict=False):
            if key == b"Quality" and code.WhichOneof("value"):
                return int(code.int_value or code.long_value)
    return None


def rebirth_request(now: float) -> bytes:
    payload = Payload(timestamp=int(now * 1000))
    payload.metrics.add(
        name=b"Node Control/Rebirth", timestamp=payload.timestamp, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(payload.SerializeToString())
