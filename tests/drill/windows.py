"""When which errors are excused."""

import math
import time
from dataclasses import dataclass, field
from enum import Enum, auto

from .client import NO_ANSWER, Reply

# How long after a fault is mended its errors may go on.
RECOVERY = 2.0


class Broken(Enum):
    NOTHING = auto()
    STORE = auto()
    BACKEND = auto()
    GATEWAY = auto()


@dataclass(frozen=True)
class Failure:
    """A reply other than the right one."""

    what: str
    reply: Reply
    is_proxied: bool

    def __str__(self) -> str:
        return f"{self.what}: {self.reply.status} from port {self.reply.port}, {self.reply.text[:100]}"


@dataclass
class Window:
    fault: str
    broken: Broken
    restarted_port: int
    began: float = field(default_factory=time.monotonic)
    ended: float = math.inf

    def overlaps(self, began: float, ended: float) -> bool:
        return began <= self.ended and self.began <= ended

    def excuses(self, failure: Failure) -> bool:
        """Only what this fault accounts for. None turns a good token or password into a 401."""
        reply = failure.reply
        is_its_kind = {
            Broken.NOTHING: False,
            Broken.STORE: reply.status == 503 and not failure.is_proxied,
            Broken.BACKEND: reply.status in (502, NO_ANSWER) and failure.is_proxied,
            Broken.GATEWAY: reply.status == NO_ANSWER and reply.port == self.restarted_port,
        }
        return is_its_kind[self.broken] and self.overlaps(reply.began, reply.ended)
