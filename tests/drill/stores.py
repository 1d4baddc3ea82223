"""Each shared store with a replica, set up as docs/stores.md asks of those who may lose nothing."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from .process import Process, free_port, wait_until


class Store(Protocol):
    settings: dict[str, object]
    primary: Process

    def __init__(self, folder: Path, stack: ExitStack) -> None: ...

    def await_replica(self) -> None:
        """Until the store takes writes, and its replica confirms them."""

    def replace_primary(self) -> None:
        """Promotes the replica in place of a primary that is dead or frozen, and gives it a replica in turn."""

    def size(self) -> int:
        """The bytes that its data takes, with indexes."""


class Redis:
    """A master, its replica and a sentinel."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        def launch(config: str, *flags: str) -> Process:
            port = free_port()
            home = folder / f"redis-{port}"
            home.mkdir()
            (home / "redis.conf").write_text(f"bind 127.0.0.1\nport {port}\n{config}\n")
            server = Process(["redis-server", home / "redis.conf", *flags], home / "log", port)
            stack.callback(server.stop)
            server.start()
            return server

        lasting = 'appendonly yes\nsave ""\nrepl-diskless-sync-delay 0\n'
        self.primary = launch(lasting)
        self._replica = launch(f"{lasting}replicaof 127.0.0.1 {self.primary.port}")
        self.await_replica()
        # Longer than the faults that are to end without a failover.
        patience = "sentinel down-after-milliseconds main 10000\nsentinel failover-timeout main 10000"
        self._sentinel = launch(f"sentinel monitor main 127.0.0.1 {self.primary.port} 1\n{patience}", "--sentinel")
        sentinel = {"master": "main", "nodes": [f"127.0.0.1:{self._sentinel.port}"]}
        self.settings: dict[str, object] = {"tokenStore": "redis", "redis": {"sentinel": sentinel, "minReplicas": 1}}
        wait_until("the sentinel knows the replica", lambda: "slaves=1" in _ask(self._sentinel, "INFO"))

    def replace_primary(self) -> None:
        promoted = f"address=127.0.0.1:{self._replica.port}"
        wait_until("the replica is promoted", lambda: promoted in _ask(self._sentinel, "INFO"))
        self.primary, self._replica = self._replica, self.primary
        # For some seconds the old master is back and takes writes, until the sentinel makes it a replica.
        self._replica.resume()

    def size(self) -> int:
        stats = _ask(self.primary, "MEMORY STATS").split()
        figures = {name: stats[stats.index(name) + 1] for name in ("total.allocated", "replication.backlog")}
        return int(figures["total.allocated"]) - int(figures["replication.backlog"])

    def await_replica(self) -> None:
        wait_until("the replica follows", lambda: _ask(self.primary, "SET probe 1\nWAIT 1 100").split() == ["OK", "1"])


def _ask(server: Process, commands: str) -> str:
    command = ["redis-cli", "-p", str(server.port)]
    return subprocess.run(command, input=commands, capture_output=True, text=True, timeout=30, check=False).stdout


class Postgres:
    """A primary and a synchronous standby. The promoted one takes over the port, as it would a virtual address."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self._home = folder / "postgres"
        self._home.mkdir()
        # PostgreSQL refuses to run as root.
        self._user = 65_534 if os.geteuid() == 0 else None
        if self._user:
            os.chown(self._home, self._user, -1)
        self.primary, self._standby = self._server("primary"), self._server("standby")
        stack.callback(self.primary.stop)
        stack.callback(self._standby.stop)
        self._url = f"postgres://gateway@127.0.0.1:{self.primary.port}/postgres"
        self.settings: dict[str, object] = {"tokenStore": "postgres", "postgres": {"url": self._url}}
        self._run("initdb", "-D", "primary", "--username=gateway", "--auth=trust", "--no-sync", "--encoding=UTF8")
        self.primary.start()
        self._add_standby()

    def await_replica(self) -> None:
        wait_until("the standby follows", lambda: self._ask("SELECT sync_state FROM pg_stat_replication") == "sync")

    def replace_primary(self) -> None:
        # What a cluster manager would take to notice. It then fences the old primary.
        time.sleep(5)
        self.primary.stop()
        self._run("pg_ctl", "promote", "-D", "standby")
        self._standby.stop(signal.SIGINT)
        shutil.rmtree(self._home / "primary")
        (self._home / "standby").rename(self._home / "primary")
        self.primary.start()
        self._add_standby()

    def size(self) -> int:
        return int(self._ask("SELECT pg_total_relation_size('auth_sessions')"))

    def _server(self, name: str) -> Process:
        port = free_port()
        # Without fsync it loses nothing unless the machine itself stops.
        options = ["-h", "127.0.0.1", "-p", str(port), "-k", "", "-F", "-B", "16MB", "--synchronous-standby-names=*"]
        return Process(
            [self._programs / "postgres", "-D", name, *options], self._home / f"{name}.log", port, self._user
        )

    def _add_standby(self) -> None:
        wait_until("PostgreSQL answers", lambda: self._ask("SELECT 1") == "1")
        self._run("pg_basebackup", "-d", self._url, "-D", "standby", "-R", "--checkpoint=fast", "--no-sync")
        self._standby.start()

    def _run(self, program: str, *arguments: str, check: bool = True) -> str:
        command = [str(self._programs / program), *arguments]
        done = subprocess.run(command, cwd=self._home, user=self._user, capture_output=True, timeout=60, check=check)
        return done.stdout.decode()

    def _ask(self, sql: str) -> str:
        return self._run("psql", self._url, "-XAtc", sql, check=False).strip()


STORES: dict[str, type[Store]] = {"redis": Redis, "postgres": Postgres}
