"""Users' torch functions, called and differentiated from NumPy or torch code."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scgray.model.arrays import Array
from scgray.model.errors import InputError


def call(function: Callable[..., Any], inputs: Sequence[Array], shape: tuple[int, ...], role: str) -> Array:
    """The function's value, in the kind of array that it was given."""
    import torch

    from_numpy = isinstance(inputs[0], np.ndarray)
    value = function(*(torch.tensor(item) if from_numpy else item for item in inputs))
    if not isinstance(value, torch.Tensor) or value.numel() != np.prod(shape):
        found = f"shape {tuple(value.shape)}" if isinstance(value, torch.Tensor) else type(value).__name__
        raise InputError(f"The {role} function must return a tensor of shape {shape}, not {found}.")
    value = value.reshape(shape).double()
    return value.detach().numpy() if from_numpy else value


def pull_back(function: Callable[..., Any], inputs: Sequence[Array], weight: Array) -> list[Array]:
    """The gradient of Σ weight × value in each input."""
    import torch

    from_numpy = isinstance(inputs[0], np.ndarray)
    leaves = [(torch.tensor(item) if from_numpy else item.detach()).requires_grad_() for item in inputs]
    with torch.enable_grad():
        total = (function(*leaves).reshape(-1) * (torch.tensor(weight) if from_numpy else weight)).sum()
    if total.requires_grad:
        gradients = list(torch.autograd.grad(total, leaves, allow_unused=True, materialize_grads=True))
    else:
        gradients = [torch.zeros_like(leaf) for leaf in leaves]
    return [gradient.numpy() for gradient in gradients] if from_numpy else gradients
