"""Built-in delay functions: time = free-flow time × f(flow / capacity).

They use operators only, so they take NumPy arrays and torch tensors alike.
"""

from typing import NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats
from scgray.model.network import Network

# Added to flow / capacity, so that slopes are finite at zero flow for any power.
LEAST_SATURATION = 1e-30


class Bpr(NamedTuple):
    """f(s) = 1 + b·s^power."""

    b: Array
    power: Array

    def factor(self, saturation: Array) -> Array:
        return 1 + self.b * saturation**self.power

    def slope(self, saturation: Array) -> Array:
        return self.b * self.power * saturation ** (self.power - 1)

    def integral(self, saturation: Floats) -> Floats:
        return saturation * (1 + self.b * saturation**self.power / (self.power + 1))


class Conical(NamedTuple):
    """Spiess's f(s) = 2 + √(α²(1 − s)² + β²) − α(1 − s) − β, with β = (2α − 1) / (2α − 2).

    `b` is 1 where the function applies and 0 where time is constant; `power` is α.
    """

    b: Array
    power: Array

    def factor(self, saturation: Array) -> Array:
        spare, beta, root = self._terms(saturation)
        return 1 + self.b * (1 + root - spare - beta)

    def slope(self, saturation: Array) -> Array:
        spare, _, root = self._terms(saturation)
        return self.b * self.power * (1 - spare / root)

    def integral(self, saturation: Floats) -> Floats:
        def primitive(at: Floats) -> Floats:
            spare, beta, root = self._terms(at)
            area = (spare * root + beta**2 * np.arcsinh(spare / beta) - spare**2) / 2
            return at + self.b * ((1 - beta) * at - area / self.power)

        return primitive(saturation) - primitive(0 * saturation)

    def _terms(self, saturation: Array) -> tuple[Array, Array, Array]:
        spare, beta = self.power * (1 - saturation), (2 * self.power - 1) / (2 * self.power - 2)
        return spare, beta, (spare**2 + beta**2) ** 0.5


def built_in_delay(network: Network, conical: bool) -> Bpr | Conical:
    if conical:
        return Conical(
            network.congestible.astype(np.float64), np.where(network.congestible, network.power, 2.0)
        )
    # Where b is 0 the power is arbitrary, and 4 is the quickest to compute.
    return Bpr(network.b, np.where(network.b > 0, network.power, 4.0))
