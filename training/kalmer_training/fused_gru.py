"""The GRU for a GPU. Each program keeps the weights on the chip, and takes sixteen rows through all frames."""

from typing import Any

import torch
import triton
import triton.language as tl
from torch import Tensor

ROWS = 16


@triton.jit
def forward_kernel(
    gates: tl.tensor,
    weight: tl.tensor,
    start: tl.tensor,
    states: tl.tensor,
    earlier: tl.tensor,
    slopes: tl.tensor,
    frames: tl.constexpr,
    width: tl.constexpr,
    padded: tl.constexpr,
    rows: tl.constexpr,
) -> None:
    row = (tl.program_id(0) * rows + tl.arange(0, rows)).to(tl.int64)[:, None]
    unit, source_unit = tl.arange(0, padded)[None, :], tl.arange(0, padded)[:, None]
    is_unit = (unit < width) & (row >= 0)
    matrix, is_weight = weight + source_unit * 3 * width + unit, (unit < width) & (source_unit < width)
    reset_weight = tl.load(matrix, is_weight, 0.0)
    update_weight = tl.load(matrix + width, is_weight, 0.0)
    candidate_weight = tl.load(matrix + 2 * width, is_weight, 0.0)
    state = tl.load(start + row * width + unit, is_unit, 0.0).to(tl.float32)
    for frame in tl.range(frames, num_stages=3):
        at = row * frames + frame
        source, short = gates + at * 3 * width + unit, state.to(reset_weight.dtype)
        reset = tl.sigmoid(tl.load(source, is_unit, 0.0).to(tl.float32) + tl.dot(short, reset_weight))
        update = tl.sigmoid(tl.load(source + width, is_unit, 0.0).to(tl.float32) + tl.dot(short, update_weight))
        own = tl.dot(short, candidate_weight)
        candidate = 2 * tl.sigmoid(2 * (tl.load(source + 2 * width, is_unit, 0.0).to(tl.float32) + reset * own)) - 1
        # What the backward pass needs is worked out here, in full precision.
        candidate_slope = (1 - update) * (1 - candidate * candidate)
        target = slopes + at * 5 * width + unit
        tl.store(target, candidate_slope * own * reset * (1 - reset), is_unit)
        tl.store(target + width, (state - candidate) * update * (1 - update), is_unit)
        tl.store(target + 2 * width, candidate_slope, is_unit)
        tl.store(target + 3 * width, reset, is_unit)
        tl.store(target + 4 * width, 1 - update, is_unit)
        tl.store(earlier + at * width + unit, short, is_unit)
        state = candidate + update * (state - candidate)
        tl.store(states + at * width + unit, state, is_unit)


@triton.jit
def backward_kernel(
    by_states: tl.tensor,
    weight: tl.tensor,
    slopes: tl.tensor,
    by_gates: tl.tensor,
    by_own: tl.tensor,
    frames: tl.constexpr,
    width: tl.constexpr,
    padded: tl.constexpr,
    rows: tl.constexpr,
) -> None:
    row = (tl.program_id(0) * rows + tl.arange(0, rows)).to(tl.int64)[:, None]
    unit, gate_unit = tl.arange(0, padded)[None, :], tl.arange(0, padded)[:, None]
    is_unit = (unit < width) & (row >= 0)
    matrix, is_weight = weight + unit * 3 * width + gate_unit, (unit < width) & (gate_unit < width)
    reset_weight = tl.load(matrix, is_weight, 0.0)
    update_weight = tl.load(matrix + width, is_weight, 0.0)
    candidate_weight = tl.load(matrix + 2 * width, is_weight, 0.0)
    carried = tl.zeros((rows, padded), tl.float32)
    for step in tl.range(frames, num_stages=3):
        at = row * frames + (frames - 1 - step)
        source, target = slopes + at * 5 * width + unit, by_gates + at * 3 * width + unit
        slope = carried + tl.load(by_states + at * width + unit, is_unit, 0.0).to(tl.float32)
        reset = (slope * tl.load(source, is_unit, 0.0)).to(reset_weight.dtype)
        update = (slope * tl.load(source + width, is_unit, 0.0)).to(reset_weight.dtype)
        candidate = slope * tl.load(source + 2 * width, is_unit, 0.0)
        own = (candidate * tl.load(source + 3 * width, is_unit, 0.0)).to(reset_weight.dtype)
        tl.store(target, reset, is_unit)
        tl.store(target + width, update, is_unit)
        tl.store(target + 2 * width, candidate, is_unit)
        tl.store(by_own + at * width + unit, own, is_unit)
        carried = slope - slope * tl.load(source + 4 * width, is_unit, 0.0)
        carried = tl.dot(own, candidate_weight, tl.dot(update, update_weight, tl.dot(reset, reset_weight, carried)))


def launch(kernel: Any, width: int, *tensors: Tensor) -> None:
    rows, frames = tensors[0].shape[:2]
    if rows % ROWS:
        raise ValueError(f"on a GPU, a batch must be a multiple of {ROWS}")
    padded = triton.next_power_of_2(width)
    contiguous = [tensor.contiguous() for tensor in tensors]
    kernel[(rows // ROWS,)](*contiguous, frames, width, padded, ROWS, num_warps=max(4, padded // 16))


def like_gates(tensor: Tensor, recurrence: Tensor, parts: int) -> Tensor:
    return tensor.new_empty(*tensor.shape[:2], parts * len(recurrence))


def forward_outputs(gates: Tensor, recurrence: Tensor, state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    return like_gates(gates, recurrence, 1), like_gates(gates, recurrence, 1), like_gates(gates, recurrence, 5)


def backward_outputs(by_states: Tensor, recurrence: Tensor, slopes: Tensor) -> tuple[Tensor, Tensor]:
    return like_gates(slopes, recurrence, 3), like_gates(slopes, recurrence, 1)


@torch.library.custom_op("kalmer::gru_forward", mutates_args=())
def forward(gates: Tensor, recurrence: Tensor, state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Gives the states, the state before each, and the slopes of each step."""
    outputs = forward_outputs(gates, recurrence, state)
    launch(forward_kernel, len(recurrence), gates, recurrence, state, *outputs)
    return outputs


@torch.library.custom_op("kalmer::gru_backward", mutates_args=())
def backward(by_states: Tensor, recurrence: Tensor, slopes: Tensor) -> tuple[Tensor, Tensor]:
    """Gives the gradients of the gates, and of the state's own share of the candidate."""
    outputs = backward_outputs(by_states, recurrence, slopes)
    launch(backward_kernel, len(recurrence), by_states, recurrence, slopes, *outputs)
    return outputs


def save(ctx: Any, inputs: tuple[Tensor, ...], output: tuple[Tensor, ...]) -> None:
    ctx.save_for_backward(inputs[1], *output[1:])


def gradients(context: Any, by_states: Tensor, *_: Tensor) -> tuple[Tensor, Tensor, None]:
    recurrence, earlier, slopes = context.saved_tensors
    by_gates, by_own = backward(by_states, recurrence, slopes)
    parts = by_gates.flatten(0, 1)[:, : 2 * len(recurrence)], by_own.flatten(0, 1)
    return by_gates, torch.cat([earlier.flatten(0, 1).T @ part for part in parts], 1), None


forward.register_fake(forward_outputs)
backward.register_fake(backward_outputs)
forward.register_autograd(gradients, setup_context=save)


def gru(gates: Tensor, recurrence: Tensor, state: Tensor) -> Tensor:
    states: Tensor = forward(gates, recurrence, state)[0]
    return states
