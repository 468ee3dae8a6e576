"""The station file's Modbus keys: a connection, and where a signal lies in a device."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from monitor.config.connection import Connection, Point
from monitor.config.fields import Duration, Mistake, Period
from monitor.config.scaling import NumberType
from monitor.model.station import Signal

__all__ = [
    "MAX_REGISTERS",
    "ModbusConnection",
    "ModbusPoint",
    "Table",
    "byte_order",
    "modicon_number",
]

Table = Literal["coil", "discrete", "input", "holding"]

MAX_REGISTERS = 125  # in one request, by the protocol
_TABLE_OF_DIGIT: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_SERIAL_KEYS = ("baud_rate", "parity", "stop_bits")
_LETTERS = "ABCDEFGH"


class ModbusConnection(Connection):
    """One TCP connection or serial line, which any number of devices may share."""

    type: Literal["modbus_tcp", "modbus_rtu", "modbus_rtu_tcp"]
    host: str | None = None
    port: str = "502"  # a TCP port, or the name of a serial port
    period: Period = 1.0
    timeout: Period = 2.0
    baud_rate: int = Field(9600, gt=0, le=10_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: int = Field(1, ge=1, le=2)
    connect_pause: Duration = 0.0
    request_pause: Duration = 0.0
    max_registers: int = Field(MAX_REGISTERS, ge=1, le=MAX_REGISTERS)
    max_gap: int = Field(16, ge=0, le=MAX_REGISTERS)

    @model_validator(mode="after")
    def _check_port(self) -> Self:
        if self.type == "modbus_rtu":
            self._check_serial()
        else:
            self._check_network()
        if self.period < 0.01:
            raise Mistake("this is faster than a device can answer. Give 10 ms or more", "period")
        return self

    def _check_serial(self) -> None:
        if self.host is not None:
            raise Mistake("a serial line has no host. For RTU through a gateway, use type: modbus_rtu_tcp", "host")
        if not self.port or self.port.isdecimal() or "://" in self.port:
            raise Mistake("a serial line needs its port's name. Write port: /dev/ttyUSB0, or port: COM3", "port")

    def _check_network(self) -> None:
        if not self.host:
            raise ValueError("the host is missing. Add host, with the device's address or name")
        if self.host.count(":") == 1 or "/" in self.host or " " in self.host:
            raise Mistake("give only the address or host name here, and the port as `port`", "host")
        if not (self.port.isdecimal() and 0 < int(self.port) < 65536):
            raise Mistake("a TCP port is a number from 1 to 65535. For a serial port, use type: modbus_rtu", "port")
        for key in _SERIAL_KEYS:
            if key in self.model_fields_set:
                raise Mistake("this is only for modbus_rtu. Set it in the gateway, and remove it here", key)

    @property
    def endpoint(self) -> str:
        return self.port if self.host is None else f"{self.host}:{self.port}"

    @property
    def reads_every(self) -> float:
        return self.period

    @property
    def has_one_master(self) -> bool:
        return self.type != "modbus_tcp"


def modicon_number(table: Table, address: int) -> str:
    """An address in the 40001 style."""
    digit = next(digit for digit, named in _TABLE_OF_DIGIT.items() if named == table)
    return f"{digit}{address + 1:0{4 if address < 9999 else 5}}"


def _parse_modicon(number: str) -> tuple[Table, int] | None:
    digits = number.zfill(5)  # a coil's leading zeros are often left off
    if not (number.isdecimal() and len(digits) <= 6 and digits[0] in _TABLE_OF_DIGIT and 0 < int(digits[1:]) <= 65536):
        return None
    return _TABLE_OF_DIGIT[digits[0]], int(digits[1:]) - 1


def byte_order(order: str, size: int) -> str | None:
    """The order spelt out for a value of `size` bytes, or None if it does not fit.

    The four common orders of 32 bits stand for the same swapping of words and bytes at any size.
    """
    letters = _LETTERS[:size]
    if sorted(order) == list(letters):
        return order
    if order not in ("ABCD", "CDAB", "BADC", "DCBA"):
        return None
    words = [letters[at : at + 2] for at in range(0, size, 2)]
    words = words[::-1] if order in ("CDAB", "DCBA") else words
    return "".join(word[::-1] if order in ("BADC", "DCBA") else word for word in words)


class ModbusPoint(Point):
    """Where a signal lies, and how its bytes become a number."""

    device: int = Field(1, ge=0, le=255)
    table: Table
    address: int = Field(ge=0, le=65535)
    modicon: str | None = Field(None, alias="register")
    type: NumberType = "uint16"
    order: Annotated[str, BeforeValidator(lambda given: str(given).upper())] = "ABCD"

    @model_validator(mode="before")
    @classmethod
    def _locate(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if given.get("register") is None:
            _refuse_modicon_address(given)
            return given
        if given.get("address") is not None:
            raise Mistake("register and address say the same thing. Keep one of them", "register")
        if (place := _parse_modicon(str(given["register"]))) is None:
            raise Mistake(
                "this must be in the 40001 style: 0, 1, 3 or 4 for the table, then four or five digits that count "
                "from 1. For an address that counts from 0, use table and address",
                "register",
            )
        if given.get("table", place[0]) != place[0]:
            raise Mistake(
                f"register {given['register']} is in the {place[0]} table. Write its full number, such as 40001, "
                "or use address, which counts from 0",
                "register",
            )
        return {**given, "table": place[0], "address": place[1]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.table in ("coil", "discrete"):
            self._check_coil()
        else:
            self._check_register()
        return self

    def _check_coil(self) -> None:
        if self.bit is not None or ("type" in self.model_fields_set and self.type != "bool"):
            key = "type" if self.bit is None else "bit"
            raise Mistake(f"the {self.table} table holds single bits. Remove {key}, or correct the table", key)

    def _check_register(self) -> None:
        size = 2 * self.width
        if byte_order(self.order, size) is None:
            raise Mistake(
                f"this is not a byte order for {self.type}. Use ABCD, CDAB, BADC or DCBA, or the letters "
                f"{_LETTERS[:size]} in the order in which the bytes arrive, A being the most significant",
                "order",
            )
        if self.address + self.width > 65536:
            raise Mistake(f"a {self.type} here would end past the last register, 65535. Correct it", "address")

    @property
    def width(self) -> int:
        """How many registers or bits it takes."""
        return self.format.size // 2

    @property
    def two_state(self) -> bool:
        return self.table in ("coil", "discrete") or super().two_state

    def place(self, station: str, signal: Signal) -> Hashable:
        return self

    @property
    def hint(self) -> str | None:
        """A doubt about a legal address that reads like the 40001 style."""
        place = _parse_modicon(str(self.address))
        if self.modicon is None and self.address > 10000 and place and place[0] == self.table:
            return f"address counts from 0; if {self.address} is in the 40001 style, write register: {self.address}"
        return None


def _refuse_modicon_address(given: dict[str, Any]) -> None:
    address = str(given.get("address"))
    if len(address) >= 5 and _parse_modicon(address) and ("table" not in given or int(address) > 65535):
        raise Mistake(
            f"address counts from 0 within a table. For the 40001 style, write register: {address}", "address"
        )
