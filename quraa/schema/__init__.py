"""Circuit schemas: first-order recursive equations that describe a circuit at every size."""
