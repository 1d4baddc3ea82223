"""Runs the scenarios, and prints their figures as Markdown."""

import argparse
import signal
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from . import peers
from .gateway import prepare
from .process import FailedRunError
from .rig import Rig
from .scenarios import SCENARIOS


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", epilog="DOORKEEPER_BINARY names a build to use as it is.")
    parser.add_argument("scenario", nargs="*", help=f"by default all: {', '.join(SCENARIOS)}")
    # Many short turns, because a shared machine's speed drifts within seconds.
    parser.add_argument("--rounds", type=int, default=15, choices=range(1, 100), metavar="N", help="default: 15")
    parser.add_argument("--seconds", type=int, default=1, choices=range(1, 31), metavar="N", help="a run; default: 1")
    arguments = parser.parse_args()
    if unknown := set(arguments.scenario) - set(SCENARIOS):
        parser.error(f"no such scenario: {', '.join(unknown)}")
    # So that the servers are stopped on the way out.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))

    home = Path("target/bench").resolve()
    with TemporaryDirectory() as name:
        folder = Path(name)
        certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
        command = ["openssl", *certificate.split(), "-keyout", "tls.key", "-out", "tls.crt"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        tokens = prepare(home, folder)
        with peers.backend(folder) as backend:
            rig = Rig(home, folder, backend, tokens, arguments.rounds, arguments.seconds)
            for scenario in arguments.scenario or SCENARIOS:
                SCENARIOS[scenario](rig)


try:
    main()
except FailedRunError as error:
    sys.exit(f"A run failed: {error}")
