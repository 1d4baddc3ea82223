"""doorkeeper as shipped, with its users, keys and tokens."""

import base64
import hashlib
import json
import os
import sqlite3
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from .process import FailedRunError, Server, free_port, wait_until

BINARY = Path(os.environ.get("DOORKEEPER_BINARY", "target/release/doorkeeper")).resolve()
PASSWORD = "a-password-for-the-benchmark"
USERS = 1_000
TOKENS = 150_000
_DAY = 86_400


class Gateway(Server):
    """`home` has the keys and users; `settings` go over the defaults."""

    def __init__(self, home: Path, folder: Path, settings: dict[str, object], database: Path | None = None) -> None:
        port, self.ops_port = free_port(), free_port()
        self.database = database or folder / f"{port}.db"
        common = {
            "host": "127.0.0.1",
            "port": port,
            "ops": {"port": self.ops_port},
            "keyFile": {"public": str(home / "keys/public.pem"), "private": str(home / "keys/private.pem")},
            "users": {"staticUsersFile": str(home / "config/users.json")},
            "sqlite": {"path": str(self.database)},
        }
        (folder / f"{port}.json").write_text(json.dumps(common | settings))
        super().__init__([BINARY, "--config", f"{port}.json"], folder, port)
        try:
            wait_until("the gateway is ready", lambda: call(self.ops_port, "GET", "/readyz")[0] == 200)
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self) -> "Gateway":
        return self

    def cache_hits(self) -> int:
        metrics = call(self.ops_port, "GET", "/metrics")[1]
        return int(metrics.partition('token_cache_lookups_total{result="hit"}')[2].split()[0])

    def login_token(self, user: int) -> str:
        status, token = call(self.port, "POST", "/token/login", body=f"login=user{user}&password={PASSWORD}")
        if status != 200:
            raise FailedRunError(f"signing in gave {status}")
        return token

    def api_key(self, user: int) -> str:
        token = call(self.port, "POST", "/token/session", self.login_token(user))[1]
        status, made = call(self.port, "POST", "/auth/api-keys", token, f"name=a&roles=staff&password={PASSWORD}")
        if status != 201:
            raise FailedRunError(f"making an API key gave {status}")
        return str(json.loads(made)["key"])


def call(port: int, method: str, path: str, token: str = "", body: str | None = None) -> tuple[int, str]:
    headers = {"Content-Type": "application/x-www-form-urlencoded", "Authorization": f"Bearer {token}"}
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def prepare(home: Path, folder: Path) -> list[str]:
    """Session tokens from the gateway itself, for each user in turn. Signing takes a minute, so they are kept."""
    kept = home / "tokens"
    if kept.exists() and time.time() - kept.stat().st_mtime < _DAY:
        return kept.read_text().split()
    print(f"Making {USERS:,} users and {TOKENS:,} tokens, once a day", flush=True)
    _make_users_and_keys(home)
    lasting: dict[str, object] = {"tokenStore": "in-memory", "token": {"session": {"expiresIn": 2 * _DAY}}}
    with Gateway(home, folder, lasting) as gateway, ThreadPoolExecutor(8) as pool:
        by_user = list(pool.map(lambda user: _renew_often(gateway, user), range(USERS)))
    tokens = [token for turn in zip(*by_user, strict=True) for token in turn]
    kept.write_text("\n".join(tokens))
    return tokens


def add_revocations(database: Path, count: int, last: str) -> None:
    """Writes ended sessions into a stopped gateway's log. That of the token `last` shows that all were loaded."""
    last_sid = json.loads(base64.urlsafe_b64decode(last.split(".")[1] + "=="))["sid"]
    sids = [*(os.urandom(16).hex() for _ in range(count - 1)), last_sid]
    first, until = time.time_ns() // 1000, int(time.time()) + _DAY
    rows = ((first + n, first + n, until, json.dumps({"ends": "session", "id": sid})) for n, sid in enumerate(sids))
    with closing(sqlite3.connect(database)) as connection, connection:
        columns = "number, first_number, keep_until, scope, fence"
        connection.executemany(f"INSERT INTO auth_revocations ({columns}) VALUES (?, ?, ?, ?, '')", rows)
        connection.execute("UPDATE auth_state SET counter = ?", (first + count - 1,))


def _make_users_and_keys(home: Path) -> None:
    # The old kind of hash makes a thousand logins quick. The flood signs in as `argon`, whose hash is of today's.
    secret = PASSWORD
    for salt in ("door", "keeper"):
        secret = hashlib.sha256(f"{salt}{secret}".encode()).hexdigest()
    users = {
        f"user{n}": {"secret": secret, "uid": str(uuid.uuid4()), "displayName": f"User {n}", "roles": ["staff"]}
        for n in range(USERS)
    }
    (home / "config").mkdir(parents=True, exist_ok=True)
    (home / "config/users.json").write_text(json.dumps(users))
    commands = [["users", "add", "argon", "--password-stdin"]]
    if not (home / "keys/private.pem").exists():
        commands.insert(0, ["keys", "generate"])
    for command in commands:
        subprocess.run([BINARY, *command], cwd=home, input=PASSWORD.encode(), capture_output=True, check=True)


def _renew_often(gateway: Gateway, user: int) -> list[str]:
    headers = {"Authorization": f"Bearer {gateway.login_token(user)}"}
    tokens = []
    with closing(HTTPConnection("127.0.0.1", gateway.port, timeout=30)) as connection:
        for _ in range(TOKENS // USERS):
            connection.request("POST", "/token/session", headers=headers)
            response = connection.getresponse()
            tokens.append(response.read().decode())
            if response.status != 200:
                raise FailedRunError(f"a renewal gave {response.status}")
    return tokens
