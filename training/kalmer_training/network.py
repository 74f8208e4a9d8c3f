"""A network: the engine's design of it, its weights, and their file."""

import json
from pathlib import Path
from typing import NamedTuple

import safetensors.torch
import torch
from torch import Tensor, nn

from . import _native, graph
from .device import DEVICE
from .graph import Struct

# A take, or a batch of them, as the binding names its arrays. Each has a row for each frame.
Takes = dict[str, Tensor]
# For each stage that has run, the past of its nodes.
State = dict[int, dict[int, Tensor]]


class Exit(NamedTuple):
    """The output of a stage that can be heard."""

    stage: int
    first_frame: int
    logits: list[Tensor]


def initial_values(parameter: Struct) -> Tensor:
    rows, columns = parameter["rows"], parameter["columns"]
    if parameter["role"] == "row_mixing":
        # The heads start by looking at the group below, the group above, all groups, and the group itself.
        eye = torch.eye(columns)
        heads = torch.cat([eye.roll(1, 0), eye.roll(-1, 0), torch.full_like(eye, 1 / columns), eye])
        return heads.repeat(rows, 1)[:rows].clone()
    scale: float = parameter["initial_scale"] / rows**0.5
    return scale * torch.randn(rows, columns)


class Network(nn.Module):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.description: Struct = json.loads(_native.describe(name))
        self.design: Struct = self.description["design"]
        self.weights = nn.ParameterList(initial_values(parameter) for parameter in self.design["parameters"])
        self.to(DEVICE)

    def load(self, path: Path) -> list[str]:
        """Takes each tensor that the file has in the right size. Gives the names of the others."""
        stored, missing = safetensors.torch.load_file(path), []
        for name, weight in zip(self.design["names"], self.weights):
            if name in stored and stored[name].shape == weight.shape:
                weight.data.copy_(stored[name])
            else:
                missing.append(name)
        return missing

    def save(self, path: Path) -> None:
        tensors = {name: weight.detach().bfloat16() for name, weight in zip(self.design["names"], self.weights)}
        safetensors.torch.save_file(tensors, path, {"network": self.name, "version": self.description["version"]})

    def forward(self, takes: Takes, steps: slice, state: State) -> list[Exit]:
        """Runs these steps through a stage for each iteration that `takes` has, and moves `state` on."""
        stages = self.design["stages"]
        count = sum(name.startswith("features") for name in takes) if self.name == "fast" else len(stages)
        exits: list[Exit] = []
        outputs: list[Tensor] = []
        first_frame = steps.start
        for index in range(count):
            stage = stages[min(index, len(stages) - 1)]
            features = takes.get(f"features{index}", takes["features0"])[:, steps].contiguous()
            features = features.unflatten(2, (stage["features"]["rows"], -1)).transpose(1, 2)
            pasts = state.get(index) or graph.rest_state(stage, len(features), DEVICE)
            inputs = [features, *outputs[: len(stage["earlier"])]]
            outputs, state[index] = graph.run(stage, list(self.weights), inputs, pasts)
            first_frame -= stage["frames_ahead"]
            if stage["logits"]:
                exits.append(Exit(index, first_frame, outputs[1:]))
        return exits
