"""Batches of takes. A GPU learns faster than they can be mixed, so recent ones wait in a pool and are heard again."""

import itertools
import os
import random
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import torch
from numpy.typing import NDArray

from ._native import Mixer
from .device import DEVICE, HAS_GPU
from .network import Takes

# Copies on a stream of their own need not wait for the learning.
COPYING = torch.cuda.Stream() if HAS_GPU else None


def to_device(arrays: dict[str, NDArray[Any]]) -> Takes:
    with torch.cuda.stream(COPYING):
        take = {name: torch.from_numpy(array).to(DEVICE) for name, array in arrays.items()}
    if HAS_GPU:
        for tensor in take.values():
            tensor.record_stream(torch.cuda.default_stream())
    return take


def stacked(takes: Iterable[Takes]) -> Takes:
    batch = list(takes)
    return {name: torch.stack([take[name] for take in batch]) for name in batch[0]}


def mixing_threads(count: int) -> ThreadPoolExecutor:
    """They give way to the thread that learns."""
    return ThreadPoolExecutor(count, initializer=lambda: os.nice(10))


class Feed:
    def __init__(self, mixer: Mixer, iterations: int, pool: int, first_seed: int, threads: ThreadPoolExecutor) -> None:
        self.mixer, self.iterations, self.threads = mixer, iterations, threads
        self.seeds = itertools.count(first_seed)
        self.pool: deque[Takes] = deque(maxlen=pool)
        self.orders: deque[Future[Takes]] = deque()
        self.mixed = 0

    def make(self, seed: int) -> Takes:
        return to_device(self.mixer.take(seed, self.iterations))

    def batch(self, size: int) -> Takes:
        """Waits for takes only while the pool holds less than a batch."""
        while self.orders and self.orders[0].done():
            self.collect()
        while len(self.orders) < size:
            self.orders.append(self.threads.submit(self.make, next(self.seeds)))
        while len(self.pool) < size:
            self.collect()
        return stacked(random.sample(self.pool, size))

    def collect(self) -> None:
        self.pool.append(self.orders.popleft().result())
        self.mixed += 1
