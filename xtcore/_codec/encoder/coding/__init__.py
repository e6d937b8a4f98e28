"""Carrying out a plan: the base, each kind of residual, and the boxes around them."""
