#!/usr/bin/env python3
"""Hold the shipped networks to their scores on real recordings: check_sound.py KALMER CORPUS

It scores part of each set of score.py, so its figures differ from the manual's. Each limit lies just short of what the
shipped weights reach.
"""

import argparse
import math
import shlex
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from score import score_case, summarise
from score_sets import cases

CASES_IN_A_SET = 12
FAST, BEST, LIVE = "--quality fast", "--quality best", "--mode live"


class Limit(NamedTuple):
    flags: str
    set: str
    column: str
    least: float = -math.inf
    most: float = math.inf


LIMITS = [
    Limit(FAST, "unseen", "pesq", least=2.68),
    Limit(BEST, "unseen", "pesq", least=2.67),
    Limit(LIVE, "unseen", "pesq", least=2.28),
    Limit(FAST, "events", "pesq", least=2.87),
    Limit(BEST, "events", "pesq", least=3.07),
    Limit(LIVE, "events", "pesq", least=2.39),
    Limit(f"{FAST} --dereverb 100", "room", "pesq", least=2.2),
    Limit(f"{BEST} --dereverb 100", "room", "pesq", least=2.32),
    Limit(FAST, "guest", "lost", most=1),
    Limit(BEST, "guest", "lost", most=1),
    Limit(LIVE, "guest", "lost", most=1),
    Limit(FAST, "music", "lost", most=3),
    Limit(BEST, "music", "lost", most=11),
    Limit(FAST, "shout", "lost", most=1.5),
    Limit(BEST, "shout", "lost", most=1),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kalmer")
    parser.add_argument("corpus", type=Path)
    arguments = parser.parse_args()
    misses = 0
    with ProcessPoolExecutor() as pool:
        for limit in LIMITS:
            command = f"{shlex.quote(arguments.kalmer)} denoise {{in}} -o {{out}} --jobs 1 {limit.flags}"
            material = cases(limit.set, arguments.corpus)[:CASES_IN_A_SET]
            means = summarise(list(pool.map(partial(score_case, command, False), material)))
            is_met = f"{limit.column}_failed" not in means and limit.least <= means[limit.column] <= limit.most
            print("ok  " if is_met else "MISS", means.get(limit.column), limit, flush=True)
            misses += not is_met
    if misses:
        raise SystemExit(f"check_sound: {misses} limits missed")


if __name__ == "__main__":
    main()
