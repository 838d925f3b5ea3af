"""Infers and proves what Proto-Quipper-D circuits cost at every size."""
