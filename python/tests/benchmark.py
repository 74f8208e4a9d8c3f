"""Times two recordings in one thread and in two."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import kalmer

RATE = 48_000
ROUNDS = 3


def seconds_with(threads: int, recordings: list[np.ndarray]) -> float:
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda audio: kalmer.denoise(audio, RATE), recordings))
    return time.perf_counter() - start


def main() -> None:
    recordings = list(0.05 * np.random.default_rng(1).standard_normal((2, 60 * RATE), np.float32))
    one, two = (min(seconds_with(threads, recordings) for _ in range(ROUNDS)) for threads in (1, 2))
    print(f"Two threads take {two / one:.2f} of the time of one")


if __name__ == "__main__":
    main()
