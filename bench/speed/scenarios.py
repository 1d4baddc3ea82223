"""The kinds of work that are measured, and their targets."""

import resource
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from . import peers
from .chart import draw
from .gateway import PASSWORD, USERS, add_revocations, call
from .load import Run, flood, h2load, wrk
from .process import PROXY_CORE, FailedRunError, free_port, pinned
from .rig import Contender, Rig, at_least, at_most

OURS, NGINX = "doorkeeper", "nginx, no authentication"


def cached(rig: Rig) -> None:
    requests, key = rig.gets(1_000), rig.home / "keys/public.pem"
    with ExitStack() as stack:
        servers = {
            OURS: stack.enter_context(rig.gateway()),
            NGINX: stack.enter_context(peers.nginx(rig.folder, rig.backend)),
            "HAProxy, no authentication": stack.enter_context(peers.haproxy(rig.folder, rig.backend)),
            "HAProxy, jwt_verify": stack.enter_context(peers.haproxy(rig.folder, rig.backend, verify_with=key)),
        }
        contenders = {name: rig.warmed_up(server, requests) for name, server in servers.items()}
        runs = rig.compare("1,000 tokens in rotation", contenders)
    at_least("rate against nginx", runs[OURS].rate / runs[NGINX].rate, 1.0)
    at_most("p99 against nginx", runs[OURS].p99_milliseconds / runs[NGINX].p99_milliseconds, 1.25)
    (rig.home / "performance.svg").write_text(draw({name: run.rate for name, run in runs.items()}))


def misses(rig: Rig) -> None:
    requests = rig.gets(len(rig.tokens))
    seconds = min(rig.seconds, 3)

    def with_an_empty_cache() -> Run:
        with rig.gateway() as gateway:
            run = wrk(gateway, requests, seconds)
            if gateway.cache_hits():
                raise FailedRunError("the tokens ran out, so some were not new. Lower --seconds")
            return run

    with peers.haproxy(rig.folder, rig.backend, verify_with=rig.home / "keys/public.pem") as haproxy:
        contenders = {OURS: with_an_empty_cache, "HAProxy, jwt_verify": lambda: wrk(haproxy, requests, seconds)}
        ours, theirs = rig.compare("every token new", contenders).values()
    at_least("rate against HAProxy", ours.rate / theirs.rate, 1.1)


def scale(rig: Rig) -> None:
    # The last user's session is the revoked one.
    live, revoked = rig.gets(USERS - 1), rig.tokens[USERS - 1]
    spread = rig.requests("spread", (f"GET /app{n}/notes {token}" for n, token in enumerate(rig.tokens[:1_000])))
    with rig.gateway() as empty:
        database, without = empty.database, empty.megabytes()
    add_revocations(database, 1_000_000, revoked)
    with ExitStack() as stack:
        plain, many_tokens = stack.enter_context(rig.gateway()), stack.enter_context(rig.gateway())
        many_routes = stack.enter_context(rig.gateway(routes=[rig.route(f"/app{n}") for n in range(1_000)]))
        many_revoked = stack.enter_context(rig.gateway(database))
        if call(many_revoked.port, "GET", "/api", revoked)[0] != 401:
            raise FailedRunError("the revocations were not loaded")
        held = many_revoked.megabytes("VmHWM") - without
        with_keys = stack.enter_context(rig.gateway())
        keys = rig.requests("keys", (f"GET /api/notes {with_keys.api_key(n)}" for n in range(USERS)))
        contenders = {
            "1,000 tokens, 2 routes": rig.warmed_up(plain, live),
            "100,000 live tokens": rig.warmed_up(many_tokens, rig.gets(100_000), seconds=6),
            "1,000 routes": rig.warmed_up(many_routes, spread),
            "1,000,000 revocations held": rig.warmed_up(many_revoked, live),
            "1,000 API keys": rig.warmed_up(with_keys, keys, seconds=3),
        }
        (_, first), *others = rig.compare("doorkeeper at scale", contenders).items()
    for name, run in others:
        at_least(f"{name}, against the first row", run.rate / first.rate, 0.9)
    at_most("MB that the revocations add, at the peak", held, 100)


def patterns(rig: Rig) -> None:
    def route(n: int) -> dict[str, object]:
        return rig.route(f"/app{n}") if n % 2 else rig.route(f"/app{n}/*/notes", key="pattern")

    tokens = list(enumerate(rig.tokens[:1_000]))
    to_one = rig.requests("one", (f"GET /app1/team{n}/notes {token}" for n, token in tokens))
    to_each = rig.requests("each", (f"GET /app{n}/team{n}/notes {token}" for n, token in tokens))
    with rig.gateway(routes=[route(1)]) as one, rig.gateway(routes=[route(n) for n in range(1_000)]) as many:
        contenders = {
            "1 route": rig.warmed_up(one, to_one),
            "1,000 routes, half of them patterns": rig.warmed_up(many, to_each),
        }
        with_one, with_many = rig.compare("the size of the route table", contenders).values()
    at_least("rate against 1 route", with_many.rate / with_one.rate, 0.9)


def networks(rig: Rig) -> None:
    def cidrs(lower_half: bool) -> list[str]:
        """Every other range, so that no two merge. One in four is IPv6."""
        ipv4 = [f"10.{n // 250}.{n % 250}.{0 if lower_half else 128}/26" for n in range(3_750)]
        return ipv4 + [f"2001:db8:{n:x}:{0 if lower_half else 8000}::/50" for n in range(1_250)]

    # A trusted proxy names another client for each request, so that no look-up is like the one before.
    clients = (cidr.partition("/")[0] for cidr in cidrs(True)[::5])
    lines = (f"GET /api/notes {token} {client}" for token, client in zip(rig.tokens, clients, strict=False))
    requests, plain = rig.requests("clients", lines), rig.route("/api")
    guarded = plain | {"networks": {"allow": cidrs(True), "deny": cidrs(False)}}
    with ExitStack() as stack:
        contenders = {}
        for name, route in {"no networks": plain, "10,000 CIDRs": guarded}.items():
            gateway = stack.enter_context(rig.gateway(routes=[route], trustedProxies=["127.0.0.1"]))
            contenders[name] = rig.warmed_up(gateway, requests)
        without, with_many = rig.compare("a route's networks", contenders).values()
    at_least("rate against no networks", with_many.rate / without.rate, 0.95)


def http2(rig: Rig) -> None:
    port, token, log = free_port(), rig.tokens[0], rig.folder / "h2load.log"
    tls = {"port": port, "certificates": [{"cert": "tls.crt", "key": "tls.key"}]}
    with rig.gateway(tls=tls) as gateway, peers.nginx(rig.folder, rig.backend, tls=True) as nginx:
        contenders: dict[str, Contender] = {
            OURS: lambda: h2load(gateway, port, token, log, rig.seconds),
            NGINX: lambda: h2load(nginx, nginx.port, token, log, rig.seconds),
        }
        ours, theirs = rig.compare("TLS with HTTP/2", contenders).values()
    at_least("rate against nginx", ours.rate / theirs.rate, 1.0)


def large(rig: Rig) -> None:
    requests = rig.gets(1_000, "/large")
    with rig.gateway() as gateway, peers.nginx(rig.folder, rig.backend) as nginx:
        contenders = {OURS: rig.warmed_up(gateway, requests), NGINX: rig.warmed_up(nginx, requests)}
        ours, theirs = rig.compare("1 MB responses", contenders).values()
    at_least("rate against nginx", ours.rate / theirs.rate, 0.9)


def signing(rig: Rig) -> None:
    openssl_rates = []
    with ExitStack() as stack:
        redis = {"client": {"url": f"redis://127.0.0.1:{stack.enter_context(peers.redis(rig.folder)).port}"}}
        gateway = stack.enter_context(rig.gateway(tokenStore="redis", redis=redis))
        renewals = rig.requests("renewals", [f"POST /token/session {gateway.login_token(n)}" for n in range(USERS)])
        renew = rig.warmed_up(gateway, renewals)

        def after_openssl() -> Run:
            command = pinned(PROXY_CORE, ["openssl", "speed", "-mr", "-seconds", "1", "rsa2048"])
            report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            openssl_rates.append(float(report.partition("+F2:")[2].split(":")[2]))
            return renew()

        ours = rig.compare("POST /token/session on Redis", {OURS: after_openssl})[OURS]
    at_least(f"rate against openssl's {median(openssl_rates):,.0f} signatures", ours.rate / median(openssl_rates), 0.6)


def floods(rig: Rig) -> None:
    requests = rig.gets(1_000)
    forged = (f"GET /api/notes {token[:-9]}AAAA{token[-5:]}" for token in rig.tokens[1_000:51_000])
    guesses = (f"POST /token/login - login=user{n}&password=wrong" for n in range(USERS))
    kinds = {
        "a flood of logins": rig.requests("logins", [f"POST /token/login - login=argon&password={PASSWORD}"]),
        "a flood of wrong passwords": rig.requests("guesses", guesses),
        "a flood of forged tokens": rig.requests("forged", forged),
    }
    memory: dict[str, list[float]] = {name: [] for name in kinds}
    with ExitStack() as stack:

        def beside(name: str, other_requests: Path) -> Contender:
            gateway = stack.enter_context(rig.gateway())
            measure = rig.warmed_up(gateway, requests)

            def run() -> Run:
                with flood(gateway, other_requests, rig.seconds):
                    result = measure()
                    memory[name].append(gateway.megabytes())
                # The queued work must not run into the next contender's turn.
                used = -1.0
                while gateway.cpu_seconds() - used > 0.02:
                    used = gateway.cpu_seconds()
                    time.sleep(0.2)
                return result

            return run

        contenders = {"nothing else": rig.warmed_up(stack.enter_context(rig.gateway()), requests)}
        runs = rig.compare("proxied traffic beside", contenders | {name: beside(name, kinds[name]) for name in kinds})
    for name in ("a flood of logins", "a flood of wrong passwords"):
        at_least(f"rate beside {name}", runs[name].rate / runs["nothing else"].rate, 0.7)
    for name, megabytes in memory.items():
        print(f"MB after each round of {name}: {', '.join(f'{each:.0f}' for each in megabytes)}")


def memory(rig: Rig) -> None:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    request = f"GET /api/notes HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {rig.tokens[0]}\r\n\r\n".encode()
    with rig.gateway() as gateway, ExitStack() as connections:
        call(gateway.port, "POST", "/token/login", body=f"login=argon&password={PASSWORD}")
        time.sleep(3)
        print()
        at_most("MB when idle, after a login", gateway.megabytes(), 25)
        for _ in range(10_000):
            connection = connections.enter_context(socket.create_connection(("127.0.0.1", gateway.port), timeout=30))
            connection.sendall(request)
            if not connection.recv(4096).startswith(b"HTTP/1.1 200"):
                raise FailedRunError("a connection was refused")
        at_most("MB with 10,000 idle connections, after a request on each", gateway.megabytes(), 250)


SCENARIOS = {
    scenario.__name__: scenario
    for scenario in (cached, misses, scale, patterns, networks, http2, large, signing, floods, memory)
}
