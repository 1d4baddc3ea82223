"""One run of wrk or h2load against one server."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .process import LOAD_CORE, FailedRunError, Server, pinned

CONNECTIONS = 64
_SCRIPT = Path(__file__).with_name("requests.lua").resolve()


@dataclass(frozen=True)
class Run:
    rate: float
    cpu_microseconds: float
    p99_milliseconds: float
    peak_megabytes: float


def wrk(server: Server, requests: Path, seconds: int) -> Run:
    """wrk counts statuses from 400 as errors, and nothing here answers 1xx or 3xx."""
    before = server.cpu_seconds()
    report = _output(_wrk_command(server, requests, seconds), seconds)
    count, microseconds, p99, failures = map(int, report.partition("RESULT")[2].split())
    if failures or not count:
        raise FailedRunError(f"{failures} of {count} requests failed:\n{report}")
    return _run(server, before, count, microseconds / 1e6, p99)


@contextmanager
def flood(server: Server, requests: Path, seconds: int) -> Iterator[None]:
    """Other connections, whose answers do not matter, for the time of the block."""
    with subprocess.Popen(_wrk_command(server, requests, seconds + 30), stdout=subprocess.DEVNULL) as process:
        try:
            yield
            if process.poll() is not None:
                raise FailedRunError("the flood ended early")
        finally:
            process.kill()


def h2load(server: Server, port: int, token: str, log: Path, seconds: int) -> Run:
    """16 connections with 4 streams each."""
    log.unlink(missing_ok=True)
    before = server.cpu_seconds()
    command = ["h2load", "-c16", f"-m{CONNECTIONS // 16}", f"-D{seconds}", f"--log-file={log}"]
    command += ["-H", f"authorization: Bearer {token}", f"https://127.0.0.1:{port}/api/notes"]
    report = _output(pinned(LOAD_CORE, command), seconds)
    lines = [line.split() for line in log.read_text().splitlines()]
    is_clean = re.search(r"protocol: h2\n.* 0 failed, 0 errored, 0 timeout", report, re.DOTALL)
    if not is_clean or not lines or any(status != "200" for _, status, _ in lines):
        raise FailedRunError(report)
    latencies = sorted(int(microseconds) for _, _, microseconds in lines)
    return _run(server, before, len(lines), seconds, latencies[len(latencies) * 99 // 100])


def _wrk_command(server: Server, requests: Path, seconds: int) -> list[str]:
    options = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "30s", "-s", str(_SCRIPT)]
    return pinned(LOAD_CORE, ["wrk", *options, f"http://127.0.0.1:{server.port}", "--", requests])


def _output(command: list[str], seconds: int) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=seconds + 60).stdout


def _run(server: Server, cpu_before: float, count: int, seconds: float, p99_microseconds: int) -> Run:
    cpu = (server.cpu_seconds() - cpu_before) * 1e6 / count
    return Run(count / seconds, cpu, p99_microseconds / 1000, server.megabytes("VmHWM"))
