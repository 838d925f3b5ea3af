"""Runs core terms on symbolic sizes. Closures, dictionaries and monads evaluate away, and schemas remain."""
