"""Orthogonalised momentum (Muon, Jordan et al.) for the matrices, and Adam for the rest."""

from collections import defaultdict
from typing import Any

import torch
from torch import Tensor

from .device import DEVICE, HAS_GPU, PRECISION
from .network import Network

WEIGHT_DECAY = 0.04
MOMENTUM = 0.95
# Adam's rate, against Muon's.
ADAM_RATE_SHARE = 0.5
# The most that a gradient may count, against the usual one.
CLIP_FACTOR = 1.5


def orthogonalised(matrices: Tensor) -> Tensor:
    """Brings every singular value near 1, by five quintic Newton-Schulz steps."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT
    matrices = (matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)).to(PRECISION)
    for _ in range(5):
        gram = matrices @ matrices.mT
        polynomial = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrices = torch.baddbmm(matrices, polynomial, matrices, beta=3.4445)
    return matrices


class Optimiser:
    """PyTorch's own Muon takes one matrix at a time and always in bfloat16, which is slow on a GPU and on most CPUs."""

    def __init__(self, network: Network) -> None:
        self.weights = list(network.weights)
        roles = [parameter["role"] for parameter in network.design["parameters"]]
        self.matrices = [weight for weight, role in zip(self.weights, roles) if role.endswith("matrix")]
        rest = [weight for weight, role in zip(self.weights, roles) if not role.endswith("matrix")]
        self.momenta = [torch.zeros_like(matrix) for matrix in self.matrices]
        self.adam = torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.0, fused=HAS_GPU)
        self.usual_norm = torch.tensor(30.0, device=DEVICE)

    def state_dict(self) -> dict[str, Any]:
        return {"momenta": self.momenta, "adam": self.adam.state_dict(), "usual_norm": self.usual_norm}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.momenta, self.usual_norm = state["momenta"], state["usual_norm"]
        self.adam.load_state_dict(state["adam"])

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Uses up the gradients. A value that is not finite counts as zero."""
        gradients = [weight.grad.nan_to_num_(0, 0, 0) for weight in self.weights if weight.grad is not None]
        norm = torch.nn.utils.get_total_norm(gradients)
        torch._foreach_mul_(gradients, (CLIP_FACTOR * self.usual_norm / (norm + 1e-9)).clamp(max=1))
        self.usual_norm.lerp_(torch.minimum(norm, 2 * self.usual_norm), 0.02)
        by_shape = defaultdict(list)
        for matrix, momentum in zip(self.matrices, self.momenta):
            if matrix.grad is not None:
                by_shape[matrix.shape].append((matrix, matrix.grad, momentum))
        for shape, group in by_shape.items():
            matrices, slopes, momenta = map(list, zip(*group))
            torch._foreach_lerp_(momenta, slopes, 1 - MOMENTUM)
            # Nesterov's look ahead.
            updates = orthogonalised(torch.stack(slopes).lerp(torch.stack(momenta), MOMENTUM)).float().contiguous()
            torch._foreach_mul_(matrices, 1 - rate * WEIGHT_DECAY)
            # This makes a step about as long as Adam's.
            torch._foreach_add_(matrices, list(updates), alpha=-rate * 0.2 * max(shape) ** 0.5)
        self.adam.param_groups[0]["lr"] = ADAM_RATE_SHARE * rate
        self.adam.step()
        for weight in self.weights:
            weight.grad = None
