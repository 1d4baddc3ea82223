"""Requests to a gateway."""

import json
import time
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException

NO_ANSWER = 0


@dataclass(frozen=True)
class Reply:
    port: int
    status: int
    text: str
    generation: str | None
    began: float
    ended: float


class Client:
    """Keeps its connection for as long as that works, and never repeats a request."""

    def __init__(self, port: int) -> None:
        self.port = port
        self._connection = HTTPConnection("127.0.0.1", port, timeout=30)

    def call(self, request: str, token: str = "", body: object = None, headers: dict[str, str] | None = None) -> Reply:
        method, path = request.split()
        sent = {"Content-Type": "application/json", **(headers or {})}
        if token:
            sent["Authorization"] = f"Bearer {token}"
        began = time.monotonic()
        try:
            self._connection.request(method, path, None if body is None else json.dumps(body).encode(), sent)
            response = self._connection.getresponse()
            text = response.read().decode()
            return Reply(self.port, response.status, text, response.getheader("Generation"), began, time.monotonic())
        except (OSError, HTTPException) as error:
            self.close()
            return Reply(self.port, NO_ANSWER, repr(error), None, began, time.monotonic())

    def close(self) -> None:
        self._connection.close()


def call(port: int, request: str, token: str = "", body: object = None) -> Reply:
    """On a connection of its own."""
    return Client(port).call(request, token, body, {"Connection": "close"})
