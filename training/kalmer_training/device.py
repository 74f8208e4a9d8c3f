"""Where the work runs. A GPU gets bfloat16 and compiled code."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import torch

HAS_GPU = torch.cuda.is_available()
DEVICE = torch.device("cuda" if HAS_GPU else "cpu")
PRECISION = torch.bfloat16 if HAS_GPU else torch.float32

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

torch.set_float32_matmul_precision("high" if HAS_GPU else "highest")


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return torch.compile(function, dynamic=False, disable=not HAS_GPU)
