"""The followers: the imitative logit dynamic, the equilibrium solver and their gradients."""
