"""Fit a trip table to link counts by gradient descent through the equilibrium."""

import torch

import scgray
from scgray.torch import EquilibriumLayer

torch.manual_seed(0)
layer = EquilibriumLayer(scgray.demo_city(links=200, od_pairs=400))

# Pretend that the real demand differs from the scenario's, and that every third link has a counter.
real_demand = layer.demand * torch.exp(0.1 + 0.3 * torch.randn_like(layer.demand))
counts = layer(demand=real_demand)[::3]

log_factor = torch.zeros_like(layer.demand, requires_grad=True)
optimiser = torch.optim.Adam([log_factor], lr=0.03)
for step in range(101):
    optimiser.zero_grad()
    flow = layer(demand=layer.demand * log_factor.exp())
    misfit = (flow[::3] - counts).square().mean() / counts.square().mean()
    (misfit + 1e-3 * log_factor.square().mean()).backward()  # counts alone do not fix a trip table
    optimiser.step()
    if step % 25 == 0:
        print(f"step {step:3}: counts are off by {misfit.sqrt():.2%}")
