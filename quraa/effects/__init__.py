"""Signatures: what each definition costs, and whether its declared grades hold."""
