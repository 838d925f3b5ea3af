"""Concrete circuits: gates, generation, drawing and export."""
