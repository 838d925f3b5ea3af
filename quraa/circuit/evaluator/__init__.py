"""The evaluator: core terms become Python functions, and running those emits gates."""
