"""A run: its schedule, its reports and its checkpoints."""

import itertools
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from . import loss
from ._native import Mixer
from .device import DEVICE
from .feed import Feed, mixing_threads, stacked
from .learner import Learner
from .network import Network, Takes
from .optimiser import Optimiser

CHECKPOINT_FILE, WEIGHTS_FILE = "checkpoint.pt", "network.safetensors"
# Steps over which the learning rate rises, at the start and after each break.
WARM_UP_STEPS = 100
# The share of a run, at its end, over which the rate falls to zero.
COOL_DOWN = 0.85
# The share of the `fast` network's batches that run six iterations, and so train the stage that the last three share.
LONG_CASCADE_SHARE = 0.06


@dataclass
class Recipe:
    network: str
    corpus: Path
    run: Path
    start_from: Path | None
    steps: int
    until: float | None
    batch: int
    rate: float
    pool: int
    threads: int
    report_seconds: float


def describe(terms: Tensor) -> str:
    parts = (f"{name} {value:.4f}" for name, value in zip(loss.TERMS, terms.tolist()))
    return f"loss {float(terms @ loss.WEIGHTS):.3f} ({', '.join(parts)})"


class Run:
    def __init__(self, recipe: Recipe) -> None:
        random.seed(1)
        torch.manual_seed(1)
        self.recipe, self.network = recipe, Network(recipe.network)
        self.learner, self.optimiser = Learner(self.network), Optimiser(self.network)
        # Progress runs from 0 to 1.
        self.step, self.progress = 0, 0.0
        recipe.run.mkdir(parents=True, exist_ok=True)
        if (recipe.run / CHECKPOINT_FILE).exists():
            checkpoint = torch.load(recipe.run / CHECKPOINT_FILE, DEVICE)
            self.network.load_state_dict(checkpoint["network"])
            self.optimiser.load_state_dict(checkpoint["optimiser"])
            self.step, self.progress = checkpoint["step"], checkpoint["progress"]
        elif recipe.start_from and (missing := self.network.load(recipe.start_from)):
            print("new tensors:", ", ".join(missing))

    def train(self) -> None:
        recipe = self.recipe
        threads = mixing_threads(recipe.threads)
        try:
            held_back = Feed(Mixer(recipe.corpus, recipe.network, True), 3, 0, 0, threads)
            validation = stacked(threads.map(held_back.make, range(recipe.batch)))
            mixer, first_seed = Mixer(recipe.corpus, recipe.network, False), (self.step + 1) << 32
            usual = Feed(mixer, 3, recipe.pool, first_seed, threads)
            long = Feed(mixer, 6, max(recipe.batch, recipe.pool // 8), first_seed + (1 << 31), threads)
            long_share = LONG_CASCADE_SHARE * (recipe.network == "fast")
            self.learn(
                lambda: (long if random.random() < long_share else usual).batch(recipe.batch),
                lambda terms: self.report(terms, self.learner.assess(validation), usual.mixed + long.mixed),
            )
        finally:
            threads.shutdown(cancel_futures=True)

    def learn(self, next_batch: Callable[[], Takes], report: Callable[[Tensor], None]) -> None:
        """Goes on to the last step or to the time that is set, whichever comes first."""
        if self.progress >= 1:
            return
        recipe, recent = self.recipe, []
        started = reported = time.time()
        first_step, first_progress = self.step, self.progress
        for total, terms in itertools.chain.from_iterable(self.learner.losses(next_batch()) for _ in itertools.count()):
            total.backward()
            self.step += 1
            warming, cooling = (self.step - first_step) / WARM_UP_STEPS, (1 - self.progress) / COOL_DOWN
            self.optimiser.step(recipe.rate * min(1, warming) * min(1, cooling))
            recent.append(terms)
            by_steps = (self.step - first_step) / max(1, recipe.steps - first_step)
            by_time = (time.time() - started) / max(1e-3, recipe.until - started) if recipe.until else 0
            self.progress = 1 - (1 - first_progress) * (1 - max(by_steps, by_time))
            if self.progress >= 1 or time.time() > reported + recipe.report_seconds:
                report(torch.stack(recent).mean(0))
                recent, reported = [], time.time()
            if self.progress >= 1:
                return

    def report(self, training: Tensor, held_back: Tensor, takes: int) -> None:
        print(f"step {self.step}, {min(1, self.progress):.0%}, {takes} takes mixed: {describe(training)}")
        print(f"  held back: {describe(held_back)}", flush=True)
        if not held_back.isfinite().all():
            raise SystemExit("the run has diverged; its last checkpoint is kept")
        states = {"network": self.network.state_dict(), "optimiser": self.optimiser.state_dict()}
        unfinished = self.recipe.run / "unfinished"
        torch.save(states | {"step": self.step, "progress": self.progress}, unfinished)
        unfinished.replace(self.recipe.run / CHECKPOINT_FILE)
        self.network.save(unfinished)
        unfinished.replace(self.recipe.run / WEIGHTS_FILE)
