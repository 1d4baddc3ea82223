"""Whether a gateway's memory and open files stay flat."""

import threading
from statistics import median

from .process import Process

_ALLOWED_GROWTH = 1.1
# Connections to the backends and the store come and go.
_ALLOWED_FILES = 10


class Memory:
    """Takes a sample each second, for the length of its `with` block."""

    def __init__(self, gateway: Process) -> None:
        self._gateway, self._is_over = gateway, threading.Event()
        self._samples: list[tuple[float, int]] = []
        self._sampler = threading.Thread(target=self._sample)

    def __enter__(self) -> "Memory":
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        self._sampler.join()

    def megabytes(self) -> list[float]:
        """For each fifth of the run. Hashing a password borrows 19 MB, so it is the lowest that tells of a leak."""
        return [min(megabytes for megabytes, _ in fifth) for fifth in self._fifths()]

    def open_files(self) -> list[float]:
        return [median(files for _, files in fifth) for fifth in self._fifths()]

    def is_flat(self) -> bool:
        """From the second fifth, by which the caches are full, to the last."""
        megabytes, files = self.megabytes(), self.open_files()
        return megabytes[-1] <= megabytes[1] * _ALLOWED_GROWTH and files[-1] <= files[1] + _ALLOWED_FILES

    def _fifths(self) -> list[list[tuple[float, int]]]:
        count = len(self._samples)
        return [self._samples[count * fifth // 5 : count * (fifth + 1) // 5] for fifth in range(5)]

    def _sample(self) -> None:
        while not self._is_over.wait(1):
            self._samples.append((self._gateway.megabytes(), self._gateway.open_files()))
