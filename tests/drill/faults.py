"""What goes wrong. Each function returns once the fault is mended, whether or not the gateways have noticed."""

import signal
import time
from collections.abc import Callable

from .client import Client
from .process import wait_until
from .site import Site
from .windows import Broken

# Longer than `storeTimeout`.
_OUTAGE = 5


def _kill_store(site: Site) -> None:
    site.store.primary.stop()
    time.sleep(_OUTAGE)
    site.store.primary.start()
    site.store.await_replica()


def _freeze_store(site: Site) -> None:
    site.store.primary.send(signal.SIGSTOP)
    time.sleep(_OUTAGE)
    site.store.primary.resume()


def _replace_dead_store(site: Site) -> None:
    site.store.primary.stop()
    site.store.replace_primary()
    site.store.await_replica()


def _replace_frozen_store(site: Site) -> None:
    site.store.primary.send(signal.SIGSTOP)
    site.store.replace_primary()
    site.store.await_replica()


def _kill_backend(site: Site) -> None:
    site.backends.reverse()
    site.backends[0].stop()
    time.sleep(_OUTAGE)
    site.backends[0].start()


def _reload(site: Site) -> None:
    site.write_settings(routes="broken")
    for gateway in site.gateways:
        gateway.send(signal.SIGHUP)
    time.sleep(1)
    site.write_settings()

    def has_reloaded(port: int) -> bool:
        reply = Client(port).call("GET /open", headers={"Drill-User": "anonymous", "Connection": "close"})
        return reply.generation == str(site.generation)

    wait_until("both gateways have reloaded", lambda: all(has_reloaded(each.port) for each in site.gateways))


def _restart_gateway(how: signal.Signals) -> Callable[[Site], None]:
    def restart(site: Site) -> None:
        site.gateways[1].stop(how)
        site.gateways[1].start()

    return restart


FAULTS: list[tuple[str, Broken, Callable[[Site], None]]] = [
    ("the store is killed", Broken.STORE, _kill_store),
    ("a backend dies", Broken.BACKEND, _kill_backend),
    ("the store is frozen", Broken.STORE, _freeze_store),
    ("the settings reload", Broken.NOTHING, _reload),
    ("the store is killed and fails over", Broken.STORE, _replace_dead_store),
    ("a gateway is stopped and started", Broken.GATEWAY, _restart_gateway(signal.SIGTERM)),
    ("the store is frozen and fails over", Broken.STORE, _replace_frozen_store),
    ("a gateway is killed and started", Broken.GATEWAY, _restart_gateway(signal.SIGKILL)),
]
