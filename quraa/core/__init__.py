"""Core terms and checked programs: what the checker produces and every later stage reads."""
