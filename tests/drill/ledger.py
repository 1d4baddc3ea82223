"""The writes that a gateway acknowledged, and the check that the store has them."""

import json
from dataclasses import dataclass, field

from .client import Client, Reply, call
from .site import PASSWORD


@dataclass(frozen=True)
class Session:
    uid: str
    access: str
    refresh: str

    @staticmethod
    def of(uid: str, reply: Reply) -> "Session":
        pair = json.loads(reply.text)
        return Session(uid, pair["accessToken"], pair["refreshToken"])


@dataclass(frozen=True)
class Ended:
    session: Session
    acknowledgement: Reply


@dataclass
class Ledger:
    """A write without an answer may or may not have happened, so what it touched is left out."""

    live: list[Session] = field(default_factory=list)
    ended: list[Ended] = field(default_factory=list)
    # Whether each login is active, or None if that is unknown.
    accounts: dict[str, bool | None] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.live) + len(self.ended) + len(self.accounts)

    def lost(self, port: int) -> list[str]:
        """Asks a gateway that has just started, and so knows only what the store holds."""
        client, lost = Client(port), []

        def expect(status: int, what: str, reply: Reply) -> None:
            if reply.status != status:
                lost.append(f"{what}: {reply.status}")

        for session in self.live:
            renewal = client.call("POST /auth/refresh", body={"refreshToken": session.refresh})
            expect(200, f"a session of {session.uid}", renewal)
        for session in (ended.session for ended in self.ended):
            expect(401, f"a revocation of {session.uid}", client.call("GET /auth/me", session.access))
            renewal = client.call("POST /auth/refresh", body={"refreshToken": session.refresh})
            expect(401, f"the end of a session of {session.uid}", renewal)
        root = Session.of("root", call(port, "POST /auth/login", body={"login": "root", "password": PASSWORD}))
        for login, is_active in self.accounts.items():
            reply = client.call(f"GET /auth/admin/users/{login}", root.access)
            expect(200, f"the account {login}", reply)
            if reply.status == 200 and is_active not in (None, json.loads(reply.text)["active"]):
                lost.append(f"the disabling of {login}")
        client.close()
        return lost
