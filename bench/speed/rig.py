"""What the scenarios share: the backend, the tokens, and taking turns."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import median

from .gateway import Gateway
from .load import Run, wrk
from .process import Server

Contender = Callable[[], Run]


@dataclass(frozen=True)
class Rig:
    home: Path
    folder: Path
    backend: Server
    tokens: list[str]
    rounds: int
    seconds: int

    def route(self, path: str, key: str = "path") -> dict[str, object]:
        return {key: path, "roles": ["staff"], "upstream": f"http://127.0.0.1:{self.backend.port}"}

    def gateway(self, database: Path | None = None, **settings: object) -> Gateway:
        routes: dict[str, object] = {"routes": [self.route("/api"), self.route("/large")]}
        return Gateway(self.home, self.folder, routes | settings, database)

    def requests(self, name: str, lines: Iterable[str]) -> Path:
        path = self.folder / f"{name}.requests"
        path.write_text("\n".join(lines))
        return path

    def gets(self, tokens: int, path: str = "/api/notes") -> Path:
        return self.requests(f"{tokens}{path}".replace("/", "-"), (f"GET {path} {t}" for t in self.tokens[:tokens]))

    def warmed_up(self, server: Server, requests: Path, seconds: int = 1) -> Contender:
        wrk(server, requests, seconds)
        return lambda: wrk(server, requests, self.seconds)

    def compare(self, title: str, contenders: dict[str, Contender]) -> dict[str, Run]:
        """Runs them in turn, round after round, and prints and gives the medians."""
        runs: dict[str, list[Run]] = {name: [] for name in contenders}
        for _ in range(self.rounds):
            for name, contender in contenders.items():
                runs[name].append(contender())
        medians = {name: Run(*map(median, zip(*map(astuple, own), strict=True))) for name, own in runs.items()}
        print(f"\n| {title} | requests a second | lowest to highest | CPU µs a request | p99 ms | peak MB |")
        print("|---|--:|--:|--:|--:|--:|")
        for name, run in medians.items():
            rates = [each.rate for each in runs[name]]
            figures = f"{run.cpu_microseconds:.1f} | {run.p99_milliseconds:.2f} | {run.peak_megabytes:.0f}"
            print(f"| {name} | {run.rate:,.0f} | {min(rates):,.0f} to {max(rates):,.0f} | {figures} |")
        print(flush=True)
        return medians


def at_least(what: str, figure: float, target: float) -> None:
    print(f"{what}: {figure:.2f} (target: at least {target}, {'met' if figure >= target else 'MISSED'})", flush=True)


def at_most(what: str, figure: float, target: float) -> None:
    print(f"{what}: {figure:.2f} (target: at most {target}, {'met' if figure <= target else 'MISSED'})", flush=True)
