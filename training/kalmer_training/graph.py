"""Runs one of the engine's graphs (`network/graph.rs`) on many frames of many takes at once.

A value is [take, row, frame, column]. Graphs and their parts are the engine's own structs, read from JSON.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from .device import HAS_GPU, PRECISION, compiled

Struct = dict[str, Any]
RMS_FLOOR = 1e-4
HEAD_COLUMNS = 16


def plain_gru(gates: Tensor, recurrence: Tensor, state: Tensor) -> Tensor:
    """`gates` is [row, frame, 3 * width]: the input's share of the reset gate, the update gate and the candidate."""
    states = []
    for frame in gates.unbind(1):
        reset, update, candidate = frame.chunk(3, -1)
        own_reset, own_update, own_candidate = (state @ recurrence).chunk(3, -1)
        candidate = torch.tanh(candidate + torch.sigmoid(reset + own_reset) * own_candidate)
        state = torch.lerp(candidate, state, torch.sigmoid(update + own_update))
        states.append(state)
    return torch.stack(states, 1)


if HAS_GPU:
    from .fused_gru import gru
else:
    gru = plain_gru


class Pass:
    """The values of a graph so far. Each operation is the method of its name."""

    def __init__(self, weights: list[Tensor], inputs: list[Tensor], pasts: dict[int, Tensor]) -> None:
        self.weights, self.inputs, self.pasts = weights, list(inputs), pasts
        self.values: list[Tensor] = []

    def weight(self, parameter: Struct) -> Tensor:
        index: int = parameter["index"]
        return self.weights[index].to(PRECISION)

    def get(self, tensor: Struct) -> Tensor:
        value: Tensor = self.values[tensor["node"]]
        if value.shape[1] == tensor["rows"]:
            return value
        return value.transpose(1, 2).reshape(len(value), -1, tensor["rows"], tensor["columns"]).transpose(1, 2)

    def delayed(self, tensor: Struct, frames: int) -> Tensor:
        past, present = self.pasts[tensor["node"]], self.get(tensor)
        return torch.cat([past[:, :, -frames:], present[:, :, :-frames]], 2) if frames else present

    def input(self, _: None) -> Tensor:
        return self.inputs.pop(0).to(PRECISION).contiguous()

    def linear(self, layer: Struct) -> Tensor:
        output = self.get(layer["input"]) @ self.weight(layer["matrix"]) + self.weight(layer["bias"])[:, None]
        if layer["residual"] is not None:
            output = output + self.get(layer["residual"])
        if layer["activation"] is None:
            return output
        return functional.relu(output) if layer["activation"] == "relu" else functional.silu(output)

    def rms_norm(self, tensor: Struct) -> Tensor:
        value = self.get(tensor).float()
        return (value * (value.square().mean(-1, keepdim=True) + RMS_FLOOR).rsqrt()).to(PRECISION)

    def patches(self, tensor: Struct) -> Tensor:
        value, margin = self.get(tensor), tensor["columns"] // 2
        padded = functional.pad(value, (0, 0, 0, 0, 1, 1))
        return torch.cat([padded[:, :-2, :, margin:], value, padded[:, 2:, :, :margin]], -1)

    def mix_rows(self, mix: Struct) -> Tensor:
        heads = self.get(mix["input"]).unflatten(-1, (-1, HEAD_COLUMNS)).permute(0, 3, 1, 2, 4)
        mixed = self.weight(mix["matrices"]).unflatten(0, (-1, heads.shape[2])) @ heads.flatten(3)
        rows: Tensor = mixed.view(heads.shape).permute(0, 2, 3, 1, 4).flatten(3)
        return rows + self.weight(mix["bias"])[:, None]

    def multiply(self, factors: list[Struct]) -> Tensor:
        return self.get(factors[0]) * self.get(factors[1])

    def gru(self, layer: Struct) -> Tensor:
        gates, state = self.get(layer["gates"]), self.pasts[len(self.values)]
        states = gru(gates.flatten(0, 1), self.weight(layer["recurrence"]), state.flatten(0, 2))
        return states.view(*gates.shape[:3], -1)

    def time_convolution(self, layer: Struct) -> Tensor:
        taps = self.weight(layer["taps"])
        output = taps[0] * self.get(layer["input"])
        for age in range(1, len(taps)):
            output = output + taps[age] * self.delayed(layer["input"], age)
        return output

    def delay(self, delay: Struct) -> Tensor:
        return self.delayed(delay["input"], delay["frames"])


def rest_state(stage: Struct, takes: int, device: torch.device) -> dict[int, Tensor]:
    """The past of each node that has one, at the start of a stream."""
    return {
        index: torch.zeros(
            takes,
            node["output"]["rows"],
            node["past_frames"],
            node["output"]["columns"],
            dtype=PRECISION,
            device=device,
        )
        for index, node in enumerate(stage["graph"]["nodes"])
        if node["past_frames"]
    }


@compiled
def run(
    stage: Struct, weights: list[Tensor], inputs: list[Tensor], pasts: dict[int, Tensor]
) -> tuple[list[Tensor], dict[int, Tensor]]:
    """Gives the stage's hidden values and its logits, and the pasts to go on from."""
    forward = Pass(weights, inputs, pasts)
    for node in stage["graph"]["nodes"]:
        operation = node["operation"]
        forward.values.append(getattr(forward, operation["kind"])(operation.get("fields")))
    outputs = [forward.get(tensor) for tensor in [stage["hidden"], *stage["logits"]]]
    return outputs, {
        node: forward.values[node].detach()[:, :, -past.shape[2] :].clone() for node, past in pasts.items()
    }
