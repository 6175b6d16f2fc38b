"""Users' torch functions, called and differentiated from NumPy or torch code."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scgray.model.arrays import Array
from scgray.model.errors import InputError

_ABSURD = 1e100
_READ_IN_PLACE = ("numpy", "__array__")  # they work only on the CPU
NOT_FINITE = "Look for a logarithm, a root or a division at 0: flows and decisions are often exactly 0."


def describe(function: Callable[..., Any], role: str) -> str:
    """The start of a sentence about a user's function."""
    return f"The {role} function {getattr(function, '__name__', type(function).__name__)}"


def call(function: Callable[..., Any], inputs: Sequence[Array], shape: tuple[int, ...], role: str) -> Array:
    """The function's value, in the kind of array that it was given."""
    import torch

    from_numpy = isinstance(inputs[0], np.ndarray)
    value = _on_their_device(function, [torch.tensor(item) if from_numpy else item for item in inputs])
    if not isinstance(value, torch.Tensor) or value.numel() != np.prod(shape):
        given = f"shape {tuple(value.shape)}" if isinstance(value, torch.Tensor) else type(value).__name__
        raise InputError(f"The {role} function must return a tensor of shape {shape}, not {given}.")
    value = value.reshape(shape).double()
    if not from_numpy:  # a look at the values would wait for the device
        return value
    found = value.detach().numpy()
    # An infinite delay is an overflow, which the engine reports with its likely causes.
    if (np.isnan(found) if shape else ~np.isfinite(found)).any() and _all_finite(inputs):
        raise InputError(
            f"{describe(function, role)} gives {'NaN' if np.isnan(found).any() else 'infinity'}. {NOT_FINITE}"
        )
    return found


def pull_back(
    function: Callable[..., Any], inputs: Sequence[Array], weight: Array, role: str = "delay"
) -> list[Array]:
    """The gradient of Σ weight × value in each input."""
    import torch

    from_numpy = isinstance(inputs[0], np.ndarray)
    leaves = [(torch.tensor(item) if from_numpy else item.detach()).requires_grad_() for item in inputs]
    with torch.enable_grad():
        value = _on_their_device(function, leaves).reshape(-1)
        total = (value * (torch.tensor(weight) if from_numpy else weight)).sum()
    if total.requires_grad:
        gradients = list(torch.autograd.grad(total, leaves, allow_unused=True, materialize_grads=True))
    else:
        gradients = [torch.zeros_like(leaf) for leaf in leaves]
    if not from_numpy:
        return gradients
    found = [gradient.numpy() for gradient in gradients]
    # A weight that is absurd already comes from an unstable pass of ILD, not from the function.
    if not _all_finite(found) and _all_finite(inputs) and np.abs(weight).max() < _ABSURD and total.isfinite():
        raise InputError(f"{describe(function, role)} has a gradient that is NaN or infinite. {NOT_FINITE}")
    return found


def _on_their_device(function: Callable[..., Any], inputs: Sequence[Any]) -> Any:
    """The function cannot know where it will run, so the tensors that it holds or makes follow its inputs."""
    import torch
    from torch.utils._pytree import tree_map_only

    device = inputs[0].device
    if device.type == "cpu" and not torch.cuda.is_initialized():
        return function(*inputs)
    copies: dict[int, tuple[Any, Any]] = {}  # one for each, so that writes in place are seen

    def moved(tensor: Any) -> Any:
        if tensor.device != device and id(tensor) not in copies:
            copies[id(tensor)] = tensor, tensor.to(device)
        return tensor if tensor.device == device else copies[id(tensor)][1]

    class Moving(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, operation: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
            if getattr(operation, "__name__", "") not in _READ_IN_PLACE:
                args, kwargs = tree_map_only(torch.Tensor, moved, (args, kwargs))
            return operation(*args, **(kwargs or {}))

    with Moving():
        return tree_map_only(torch.Tensor, moved, function(*inputs))


def _all_finite(arrays: Sequence[Array]) -> bool:
    return all(np.isfinite(array).all() for array in arrays)
