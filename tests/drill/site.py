"""What is drilled: two gateways, their store, and two backends."""

import hashlib
import json
import os
import subprocess
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path

from .client import call
from .process import Process, free_port, wait_until
from .stores import Store

BINARY = Path(os.environ.get("DOORKEEPER_BINARY", "target/release/doorkeeper")).resolve()
PASSWORD = "a-password-for-the-drill"
LOGINS = [f"person-{number}@example.test" for number in range(50)]
SHORT_LIFE = 2


class Gateway(Process):
    def __init__(self, folder: Path, name: str) -> None:
        port, self._ops_port = free_port(), free_port()
        command = ["env", f"DOORKEEPER__OPS__PORT={self._ops_port}", str(BINARY), "--port", str(port)]
        super().__init__(command, folder / f"{name}.log", port)

    def await_ready(self) -> None:
        wait_until("a gateway is ready", lambda: call(self._ops_port, "GET /readyz").status == 200)


class Site:
    def __init__(self, folder: Path, store: type[Store], stack: ExitStack) -> None:
        folder.mkdir()
        self.folder = folder
        self.store = store(folder, stack)
        self.store.await_replica()
        script, ports = Path(__file__).with_name("backend.py").resolve(), (free_port(), free_port())
        self.backends = [Process([sys.executable, "-I", script, str(p)], folder / "backends.log", p) for p in ports]
        # The first runs from start to end, so that its memory tells something.
        self.gateways = [Gateway(folder, "steady"), Gateway(folder, "restarted")]
        self.generation = 0

        (folder / "config").mkdir()
        (folder / "config/users.json").write_text(json.dumps(_users()))
        self.write_settings()
        subprocess.run([BINARY, "keys", "generate"], cwd=folder, capture_output=True, check=True)
        for server in [*self.backends, *self.gateways]:
            stack.callback(server.stop)
            server.start()
        for gateway in self.gateways:
            gateway.await_ready()

    def write_settings(self, **others: object) -> None:
        """Each time with another `Generation` header on the responses, which shows that a gateway has them."""
        self.generation += 1
        common = {"upstream": "app", "responseHeaders": {"Generation": str(self.generation)}}
        settings = {
            "host": "127.0.0.1",
            "workers": 2,
            "log": {"httpRequests": True},
            # Full within the first minutes, so that what grows after them is a leak.
            "limits": {"cachedTokens": 200},
            "token": {"session": {"expiresIn": SHORT_LIFE}},
            "auth": {"registration": "open", "accessTokenTtl": "2h"},
            # All the load comes from one address.
            "throttle": {"failuresPerAddress": 0, "registrationsPerAddress": 0},
            "upstreams": {"app": {"targets": [f"http://127.0.0.1:{backend.port}" for backend in self.backends]}},
            "routes": [
                common,
                common | {"path": "/admin", "roles": "admin"},
                common | {"path": "/open", "access": "public"},
            ],
        }
        draft = self.folder / "draft"
        draft.write_text(json.dumps(settings | self.store.settings | others))
        draft.replace(self.folder / "config/default.json")

    def let_in(self) -> list[str]:
        """What the backends got and should not have."""
        log = self.folder / "let-in.log"
        return log.read_text().splitlines() if log.exists() else []


def uid_of(login: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_URL, login))


def _users() -> dict[str, object]:
    # The old kind of hash keeps sign-ins cheap. Registered accounts have today's.
    secret = PASSWORD
    for salt in ("door", "keeper"):
        secret = hashlib.sha256(f"{salt}{secret}".encode()).hexdigest()
    users: dict[str, object] = {login: {"secret": secret, "uid": uid_of(login)} for login in LOGINS}
    return users | {"root": {"secret": secret, "uid": uid_of("root"), "roles": ["admin"]}}
