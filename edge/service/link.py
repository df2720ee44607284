"""A connection to an MQTT broker that mends itself, and says what is wrong meanwhile."""

import re
import socket
import ssl
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from edge.config import MqttSettings
from edge.extras import require
from edge.formats.text import cause
from hw import InputError

KEEP_ALIVE_S = 5
RETRY_S = 1.0
CLOSING_S = 0.3
# These are OpenSSL's reasons to refuse a certificate.
NOT_YET_VALID, EXPIRED, OTHER_NAME = 9, 10, (62, 64)
UNSUPPORTED_PROTOCOL = 0x84


class Link:
    """A connection whose waiting all happens in its own threads.

    Each connection has a new client, so that nothing old is sent after a break. The clients share
    one id. So the broker ends the last connection at once, and does not send its will late.
    """

    def __init__(self, settings: MqttSettings, will: tuple[str, bytes] | None = None) -> None:
        require("paho", "mqtt", "[mqtt]")
        _check_host(settings.host)
        self._settings, self._will, self._id = settings, will, f"lifesign{uuid.uuid4().hex[:12]}"
        self._port = settings.port or (8883 if settings.tls else 1883)
        self._tls = _tls_context(settings) if settings.tls else None
        self._listening: tuple[str, Callable[[str, bytes, bool], None]] | None = None
        self._ended, self._is_closing = threading.Event(), False
        self._was_answered, self._is_awaiting = False, False
        self._is_old = False  # This is true if the connection speaks MQTT 3.1.1.
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        self.client: Any = None
        self.problem: str | None = None

    def listen(self, topic: str, receive: Callable[[str, bytes, bool], None]) -> None:
        """`receive` gets each topic and payload, and whether the broker had kept it."""
        self._listening = topic, receive

    def start(self) -> None:
        self._thread.start()

    @property
    def is_ready(self) -> bool:
        """Whether it is connected, and the broker has taken the last message."""
        return bool(self.client and self.client.is_connected()) and not self._is_awaiting

    def publish(self, topic: str, payload: bytes) -> None:
        """In MQTT 5 a receipt is asked for, since it shows whether the message was denied."""
        if client := self.client:
            self._is_awaiting = True
            client.publish(topic, payload, qos=0 if self._is_old else 1)

    def close(self) -> None:
        """Publish the last will, and leave. A broker drops the will of a client that leaves."""
        self._is_closing = True
        if client := self.client:
            if self._will:
                client.publish(*self._will)
            client.disconnect()
        if not (client and client.is_connected()):
            self._ended.set()
        if self._thread.is_alive():
            self._thread.join(CLOSING_S)

    def _keep_connected(self) -> None:
        """Try MQTT 5 first, since only it reports a denied message, and then MQTT 3.1.1."""
        while not self._is_closing:
            self._ended.clear()
            self._was_answered = self._is_awaiting = False
            try:
                self._connect_once()
                self._is_old = not (self._is_old or self._was_answered)
            except Exception as error:
                self.problem = self._explained(error)
            self._ended.clear()
            if not self._is_closing:
                self._ended.wait(RETRY_S)

    def _connect_once(self) -> None:
        from paho.mqtt.client import Client, MQTTv5, MQTTv311
        from paho.mqtt.enums import CallbackAPIVersion

        settings, protocol = self._settings, MQTTv311 if self._is_old else MQTTv5
        client = Client(
            CallbackAPIVersion.VERSION2, self._id, protocol=protocol, reconnect_on_failure=False
        )
        client.suppress_exceptions = True  # Otherwise one bad message would end its thread.
        client.on_connect, client.on_disconnect = self._answered, self._lost
        client.on_publish, client.on_subscribe = self._taken, self._subscribed
        client.on_message = self._heard
        if settings.username:
            client.username_pw_set(settings.username, settings.password)
        if self._tls:
            client.tls_set_context(self._tls)
        if self._will:
            client.will_set(*self._will)
        client.connect(settings.host, self._port, KEEP_ALIVE_S)
        client.loop_start()
        self.client = client
        while not self._ended.wait(KEEP_ALIVE_S) and client.socket():
            pass
        self.client = None
        client.disconnect()
        client.loop_stop()

    def _answered(self, client: Any, _: object, __: object, reason: Any, *rest: object) -> None:
        if reason.value == UNSUPPORTED_PROTOCOL:
            return
        self._was_answered, self.problem = True, None
        if reason.is_failure:
            self.problem = f"the broker refused ({reason}): check mqtt.username and mqtt.password"
        elif self._listening:
            client.subscribe(self._listening[0])

    def _heard(self, _: object, __: object, message: Any) -> None:
        if self._listening:
            self._listening[1](message.topic, bytes(message.payload), message.retain)

    def _taken(self, _: object, __: object, ___: int, reason: Any, *rest: object) -> None:
        self._is_awaiting = False
        self.problem = self._denial("write to", reason) if reason.is_failure else None

    def _subscribed(self, _: object, __: object, ___: int, reasons: Any, *rest: object) -> None:
        if reasons[0].is_failure:
            self.problem = self._denial("read", reasons[0])

    def _lost(self, *_: object) -> None:
        self.problem = self.problem or self._explained(ConnectionError())
        self._ended.set()

    def _denial(self, doing: str, reason: object) -> str:
        return (
            f"the broker denies its messages ({reason}): let this user {doing} "
            f"{self._settings.topic}/# in the broker's ACL, or change mqtt.topic"
        )

    def _explained(self, error: Exception) -> str:
        host = self._settings.host
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"the broker's certificate {_certificate_fault(error, host)}"
        if isinstance(error, ssl.SSLError):
            return f"{host} does not speak TLS on port {self._port}: check mqtt.port and mqtt.tls"
        if isinstance(error, socket.gaierror):
            return f"the name {host} is not known, and it keeps trying: check mqtt.host"
        if isinstance(error, OSError):
            return (
                f"no broker is reached at {host} port {self._port}, and it keeps trying: "
                "check the network, mqtt.port and mqtt.tls"
            )
        return f"the client failed, and it keeps trying: {cause(error)}"


def _check_host(host: str) -> None:
    with suppress(ValueError):
        ip_address(host)
        return
    if found := re.fullmatch(r"([\w.-]+):(\d+)", host):
        raise InputError(
            f'mqtt.host takes no port: write host = "{found[1]}" and port = {found[2]}'
        )
    is_a_name = re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host)
    if not is_a_name or re.fullmatch(r"[\d.]+", host):
        raise InputError(f"mqtt.host {host!r} is no name or address: write it as in 10.42.0.1")


class _TlsSocket(ssl.SSLSocket):
    """It closes itself after a failed handshake, since paho-mqtt leaves it open."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"mqtt.ca_file {settings.ca_file}: {cause(error)}") from None
    context.sslsocket_class = _TlsSocket
    return context


def _certificate_fault(error: ssl.SSLCertVerificationError, host: str) -> str:
    if error.verify_code == NOT_YET_VALID:
        return "is not yet valid by this box's clock: a Pi has no clock of its own, so set the date"
    if error.verify_code == EXPIRED:
        return "has expired: renew it, or correct this box's date"
    if error.verify_code in OTHER_NAME:
        return f"is not for {host}: set mqtt.host to the name that it holds"
    return f"is not trusted ({error.verify_message}): set mqtt.ca_file to its authority's file"
