"""Servers pinned to one core, and what they use of it."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

_CORES = sorted(os.sched_getaffinity(0))
if len(_CORES) < 2:
    raise SystemExit("The benchmark needs two cores: one for the proxy, and one for the load and the backend.")
PROXY_CORE, LOAD_CORE = _CORES[:2]


class FailedRunError(Exception):
    """A run had an error or a status other than 2xx, so it has no figure."""


def pinned(core: int, command: Sequence[str | Path]) -> list[str]:
    return ["taskset", "-c", str(core), *map(str, command)]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_until(what: str, condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise FailedRunError(f"waited in vain until {what}")
        time.sleep(0.02)


class Server:
    """One process. Leaving its `with` block ends it."""

    def __init__(self, command: Sequence[str | Path], folder: Path, port: int, core: int = PROXY_CORE) -> None:
        self.port = port
        self._log = folder / f"{port}.log"
        with self._log.open("wb") as log:
            environment = {"PATH": os.environ["PATH"]}
            self._process = subprocess.Popen(pinned(core, command), cwd=folder, env=environment, stdout=log, stderr=log)
        try:
            wait_until(f"{command[0]} listens", self._listens)
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        self._log.unlink()

    def cpu_seconds(self) -> float:
        """User and system time, of all threads."""
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self, field: str = "VmRSS") -> float:
        """Resident memory now, or with `VmHWM` at its peak."""
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6

    def _listens(self) -> bool:
        if self._process.poll() is not None:
            raise FailedRunError(f"a server did not start: {self._log.read_text()}")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
