"""Gates for CI: budgets that must be proved, and comparison with a baseline."""
