"""The imitative logit dynamic: one loop, and a backend for each kind of array."""
