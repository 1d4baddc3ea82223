"""Runs the drill on each store, side by side, and prints the results as Markdown."""

import argparse
import itertools
import shutil
import signal
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from . import sizing
from .faults import FAULTS
from .load import Load
from .memory import Memory
from .process import DrillError
from .site import Site
from .stores import STORES
from .windows import RECOVERY, Window

_CALM = 6
_interrupted = threading.Event()


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/drills", epilog="DOORKEEPER_BINARY names a build to use as it is.")
    parser.add_argument("--store", choices=STORES, help="by default both, side by side")
    parser.add_argument("--minutes", type=int, default=10, choices=range(1, 61), metavar="N", help="default: 10")
    parser.add_argument("--sizing", action="store_true", help="instead, measure what a session costs each store")
    arguments = parser.parse_args()
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: _interrupted.set())

    folder = Path(tempfile.mkdtemp(prefix="doorkeeper-drills-"))
    # PostgreSQL may run as another user.
    folder.chmod(0o711)
    print(f"The logs are in {folder}, and stay there if the drill fails.", flush=True)
    stores = [arguments.store] if arguments.store else list(STORES)
    if arguments.sizing:
        for store in stores:
            sizing.measure(store, folder / store)
    else:
        with ThreadPoolExecutor() as pool:
            if not all(pool.map(lambda store: _drill(store, folder / store, arguments.minutes * 60), stores)):
                sys.exit("The drill failed.")
    shutil.rmtree(folder)


def _drill(store: str, folder: Path, seconds: int) -> bool:
    with ExitStack() as stack:
        site = Site(folder, STORES[store], stack)
        windows: list[Window] = []
        with Load(site, windows) as load, Memory(site.gateways[0]) as memory:
            _cause_faults(site, windows, time.monotonic() + seconds)
        for gateway in site.gateways:
            gateway.stop()
        site.gateways[0].start()
        site.gateways[0].await_ready()
        lost = load.ledger.lost(site.gateways[0].port)

    let_in = site.let_in()
    errors = [failure for failure in load.failures if not any(window.excuses(failure) for window in windows)]
    lines = [
        f"\n| {store} | |\n|---|--:|",
        f"| requests, and those that had to be refused | {load.requests:,} and {load.bad_requests:,} |",
        f"| wrongly let in | {len(let_in)} |",
        f"| sessions, revocations and accounts checked | {len(load.ledger):,} |",
        f"| acknowledged writes lost | {len(lost)} |",
        f"| errors outside a fault's window | {len(errors)} |",
        f"| MB in each fifth of the run | {', '.join(f'{each:.1f}' for each in memory.megabytes())} |",
        f"| open files, likewise | {', '.join(f'{each:.0f}' for each in memory.open_files())} |",
        "\n| fault | times | longest window, seconds | errors within |\n|---|--:|--:|--:|",
    ]
    for fault, _, _ in FAULTS:
        own = [window for window in windows if window.fault == fault]
        within = sum(any(window.excuses(failure) for window in own) for failure in load.failures)
        lines.append(f"| {fault} | {len(own)} | {max(w.ended - w.began for w in own):.0f} | {within} |")
    lines += [f"let in: {each}" for each in let_in[:20]] + [f"lost: {each}" for each in lost[:20]]
    for error in errors[:20]:
        last = max((w for w in windows if w.began <= error.reply.ended), key=lambda w: w.began, default=windows[0])
        lines.append(f"error: {error}; sent {error.reply.began - last.ended:+.1f} s from the end of: {last.fault}")
    if not memory.is_flat():
        lines.append("memory or open files grew")
    print("\n".join(lines), flush=True)
    return not (let_in or lost or errors) and memory.is_flat()


def _cause_faults(site: Site, windows: list[Window], deadline: float) -> None:
    """One after the other until the deadline, and each at least once."""
    for fault, broken, cause in itertools.cycle(FAULTS):
        if _interrupted.wait(_CALM):
            raise DrillError("it was interrupted")
        if time.monotonic() > deadline and len(windows) >= len(FAULTS):
            return
        window = Window(fault, broken, site.gateways[1].port)
        windows.append(window)
        cause(site)
        time.sleep(RECOVERY)
        window.ended = time.monotonic()


try:
    main()
except DrillError as error:
    sys.exit(f"The drill has no result: {error}")
