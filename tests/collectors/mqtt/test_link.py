"""Against a scripted broker, as Mosquitto answers too soon to show how many messages are in flight."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.collectors.mqtt.link import connect
from monitor.collectors.mqtt.wire import Framer, unpack_message
from monitor.config.mqtt import MqttConnection

COUNT = 45


def strict_broker(listener, most):
    """States a Receive Maximum, answers only when the client has fallen silent, and returns each lot's payloads."""
    client, framer, lots = listener.accept()[0], Framer(1000), []
    with client:
        client.recv(1000)
        client.sendall(b"\x20\x06\0\0\x03\x21" + most.to_bytes(2))
        client.settimeout(0.02)
        lot = []
        while True:
            try:
                if not (data := client.recv(1000)):
                    return lots
                lot += [unpack_message(first, body, True) for first, body in framer.feed(data) if first >> 4 == 3]
            except TimeoutError:
                client.sendall(b"".join(b"\x40\x02" + message.number.to_bytes(2) for message in lot))
                lots.append([int(message.payload) for message in lot])
                lot = []


@pytest.mark.parametrize(("stated", "kept"), [(1, 1), (10, 10), (65535, 20)])
def test_publishing_keeps_to_the_brokers_receive_maximum(stated, kept):
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        lots = pool.submit(strict_broker, listener, stated)
        with connect(MqttConnection(host="127.0.0.1", port=listener.getsockname()[1]), "test") as link:
            for number in range(COUNT):
                link.publish("t", b"%d" % number, 1)
            while link.outstanding:
                link.exchange(1)
    assert max(map(len, lots.result())) == kept
    assert [number for lot in lots.result() for number in lot] == list(range(COUNT))
