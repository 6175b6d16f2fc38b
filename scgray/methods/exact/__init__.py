"""Methods that use the exact structure of an equilibrium: its gradient, its potential and its routes."""
