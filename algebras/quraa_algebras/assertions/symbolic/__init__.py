"""`optgates` at every size: abstract interpretation of schemas, with invariants found by fixpoint."""
