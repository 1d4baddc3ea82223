"""What a session costs each store, on the drills' own servers. `tests/drills --sizing` prints it."""

import json
from contextlib import ExitStack
from pathlib import Path

from .client import Client
from .process import DrillError
from .site import LOGINS, PASSWORD, Site
from .stores import STORES

_SESSIONS = 10_000
_BROWSER = {
    "User-Agent": "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) "
    "Chrome/140.0.0.0 Safari/537.36"
}


def measure(store: str, folder: Path) -> None:
    with ExitStack() as stack:
        site = Site(folder, STORES[store], stack)
        client = Client(site.gateways[0].port)

        def post_all(path: str, bodies: list[dict[str, str]]) -> tuple[list[str], float]:
            """The refresh tokens, and the store's CPU microseconds for each."""
            before = site.store.primary.cpu_seconds()
            replies = [client.call(f"POST {path}", body=body, headers=_BROWSER) for body in bodies]
            if refusal := next((reply for reply in replies if reply.status != 200), None):
                raise DrillError(f"{path} gave {refusal.status}")
            spent = site.store.primary.cpu_seconds() - before
            return [json.loads(reply.text)["refreshToken"] for reply in replies], spent * 1e6 / len(bodies)

        empty = site.store.size()
        people = [{"login": LOGINS[number % len(LOGINS)], "password": PASSWORD} for number in range(_SESSIONS)]
        tokens, sign_in = post_all("/auth/login", people)
        _, renewal = post_all("/auth/refresh", [{"refreshToken": token} for token in tokens])
        size = (site.store.size() - empty) / _SESSIONS
    print(f"{store}: {size:,.0f} bytes a session; {sign_in:,.0f} µs of CPU a sign-in, and {renewal:,.0f} a renewal")
