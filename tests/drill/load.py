"""Paced clients: some send proxied requests, good and bad, and some sign in, renew, log out and register."""

import itertools
import json
import random
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from .client import Client, Reply, call
from .ledger import Ended, Ledger, Session
from .process import DrillError
from .site import LOGINS, PASSWORD, SHORT_LIFE, Site, uid_of
from .windows import Broken, Failure, Window

# How long a revocation may take to reach the other gateway.
_TRAVEL = 1.0


class Load:
    """It runs for the length of its `with` block."""

    def __init__(self, site: Site, windows: list[Window]) -> None:
        self.ledger = Ledger()
        self.failures: list[Failure] = []
        self._ports, self._windows = [gateway.port for gateway in site.gateways], windows
        self._sent, self._bad, self._numbers = itertools.count(), itertools.count(), itertools.count()
        self._is_over, self._pool = threading.Event(), ThreadPoolExecutor(8)

        root, user = self._sign_in("root"), self._sign_in(LOGINS[0])
        if not root or not user:
            raise DrillError(f"cannot sign in: {self.failures[0]}")
        self._root = root
        self.ledger.live.append(user)
        self._login_token = call(self._ports[0], "POST /token/login", body={"login": "root", "password": PASSWORD}).text
        self._expired = call(self._ports[0], "POST /token/session", self._login_token).text
        # While it is good, so that the caches hold it.
        for port in self._ports * 2:
            Client(port).call("GET /", self._expired, headers={"Drill-User": root.uid, "Connection": "close"})
        time.sleep(SHORT_LIFE)

    def __enter__(self) -> "Load":
        readers = [(0.1, partial(self._read, Client(port))) for port in self._ports * 2]
        writers = [(1.0, self._use_session)] * 3 + [(4.0, self._use_account)]
        self._clients = [self._pool.submit(self._repeat, *client) for client in readers + writers]
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        self._pool.shutdown()
        self.requests, self.bad_requests = next(self._sent), next(self._bad)
        for client in self._clients:
            client.result()

    def _repeat(self, period: float, step: Callable[[], None]) -> None:
        while not self._is_over.wait(random.uniform(0, 2 * period)):
            step()

    def _read(self, client: Client) -> None:
        session = random.choice(self.ledger.live)
        # The claims of an admin under the signature of someone else.
        forged = self._root.access.rpartition(".")[0] + "." + session.access.rpartition(".")[2]
        cases = [
            ("a good token", "GET /", session.access, session.uid, 200),
            ("a good token and a body", "POST /", session.access, session.uid, 200),
            ("an admin", "GET /admin", self._root.access, self._root.uid, 200),
            ("a public route", "GET /open", "", "anonymous", 200),
        ] * 2 + [
            ("no token", "GET /", "", "nobody", 401),
            ("a missing role", "GET /admin", session.access, "nobody", 403),
            ("a forged token", "GET /admin", forged, "nobody", 401),
            ("a login token", "GET /", self._login_token, "nobody", 401),
            ("an expired token", "GET /", self._expired, "nobody", 401),
            ("a way around a route", "GET /open/../admin", "", "nobody", 400),
        ]
        for among in (self.ledger.ended, self.ledger.ended[-5:]):
            if among and self._must_know(client.port, ended := random.choice(among)):
                cases.append(("a revoked token", "GET /", ended.session.access, "nobody", 401))
        self._proxy(client, *random.choice(cases))

    def _must_know(self, port: int, ended: Ended) -> bool:
        """Another gateway cannot learn of a revocation while the store is away."""
        at = ended.acknowledgement.ended
        outages = [w.ended for w in self._windows if w.broken is Broken.STORE and w.overlaps(at, at + _TRAVEL)]
        return port == ended.acknowledgement.port or time.monotonic() > max([at + _TRAVEL, *outages])

    def _use_session(self) -> None:
        session = self._sign_in(random.choice(LOGINS))
        if session and random.random() < 0.5:
            reply = self._write("POST /auth/refresh", 200, body={"refreshToken": session.refresh})
            session = Session.of(session.uid, reply) if reply else None
        if session and random.random() < 0.4:
            self.ledger.live.append(session)
        elif session:
            self._end(session, "POST /auth/logout", 204, session.access)

    def _use_account(self) -> None:
        login = f"account{next(self._numbers)}@example.test"
        if not (reply := self._write("POST /auth/register", 201, body={"email": login, "password": PASSWORD})):
            return
        self.ledger.accounts[login] = True
        if not (me := self._write("GET /auth/me", 200, json.loads(reply.text)["accessToken"])):
            return
        session = Session.of(json.loads(me.text)["uid"], reply)
        if random.random() < 0.5:
            self.ledger.live.append(session)
        else:
            is_done = self._end(session, f"PATCH /auth/admin/users/{login}", 200, self._root.access, {"active": False})
            self.ledger.accounts[login] = False if is_done else None

    def _sign_in(self, login: str) -> Session | None:
        reply = self._write("POST /auth/login", 200, body={"login": login, "password": PASSWORD})
        return Session.of(uid_of(login), reply) if reply else None

    def _end(self, session: Session, request: str, status: int, token: str, body: object = None) -> bool:
        clients = {port: Client(port) for port in self._ports}
        for client in clients.values():
            self._proxy(client, "a new token", "GET /", session.access, session.uid, 200)
        if reply := self._write(request, status, token, body):
            self._proxy(clients[reply.port], "a token just revoked", "GET /", session.access, "nobody", 401)
            self.ledger.ended.append(Ended(session, reply))
        for client in clients.values():
            client.close()
        return reply is not None

    def _proxy(self, client: Client, case: str, request: str, token: str, user: str, status: int) -> None:
        headers = {"Drill-Case": case, "Drill-User": user, "X-User-Id": "someone-else", "X-User-Roles": "admin"}
        body = "x" * random.randrange(20_000) if request.startswith("POST") else None
        reply = client.call(request, token, body, headers)
        next(self._sent)
        if user == "nobody":
            next(self._bad)
        if reply.status != status or (body is not None and reply.text != json.dumps(body)):
            self.failures.append(Failure(case, reply, is_proxied=True))

    def _write(self, request: str, status: int, token: str = "", body: object = None) -> Reply | None:
        reply = call(random.choice(self._ports), request, token, body)
        next(self._sent)
        if reply.status != status:
            self.failures.append(Failure(request, reply, is_proxied=False))
            return None
        return reply
