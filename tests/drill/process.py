"""A server that can be killed, frozen and started again on its port."""

import itertools
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

# Below the ports that the system gives to clients, one of which could otherwise take a stopped server's.
_PORTS = itertools.count(21_000 + os.getpid() % 200 * 50)


class DrillError(Exception):
    """The drill could not be carried out, so it has no result."""


def free_port() -> int:
    while True:
        port = next(_PORTS)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def wait_until(what: str, condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise DrillError(f"waited in vain until {what}")
        time.sleep(0.25)


class Process:
    def __init__(self, command: Sequence[str | Path], log: Path, port: int, user: int | None = None) -> None:
        self.command, self.port, self._log, self._user = command, port, log, user
        self._child: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        with self._log.open("ab") as log:
            self._child = subprocess.Popen(
                self.command,
                cwd=self._log.parent,
                env={"PATH": os.environ["PATH"]},
                stdout=log,
                stderr=log,
                user=self._user,
            )
        wait_until(f"the server of {self._log} listens", self._listens)

    def resume(self) -> None:
        """Thaws it if it is frozen, and starts it if it is dead."""
        if self._child:
            self.send(signal.SIGCONT)
        else:
            self.start()

    def stop(self, how: signal.Signals = signal.SIGKILL) -> None:
        if self._child:
            self.send(how)
            self._child.wait(60)
            self._child = None

    def send(self, what: signal.Signals) -> None:
        """To its children too, since each of PostgreSQL's leads a process group of its own."""
        for pid in self._family():
            with suppress(ProcessLookupError):
                os.kill(pid, what)

    def cpu_seconds(self) -> float:
        """User and system time, with that of its children, living or not."""
        stats = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in self._family()]
        return sum(int(ticks) for fields in stats for ticks in fields[11:15]) / os.sysconf("SC_CLK_TCK")

    def megabytes(self) -> float:
        status = Path(f"/proc/{self._pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0]) * 1024 / 1e6

    def open_files(self) -> int:
        return len(list(Path(f"/proc/{self._pid}/fd").iterdir()))

    @property
    def _pid(self) -> int:
        if not self._child:
            raise DrillError(f"the server of {self._log} does not run")
        return self._child.pid

    def _family(self) -> list[int]:
        children = subprocess.run(["pgrep", "--parent", str(self._pid)], capture_output=True, check=False).stdout
        return [self._pid, *map(int, children.split())]

    def _listens(self) -> bool:
        if self._child and self._child.poll() is not None:
            self._child = None
            raise DrillError(f"a server did not start: {self._log.read_text()[-2000:]}")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
