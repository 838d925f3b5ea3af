"""From source text to the surface tree: decoding, lexing, layout, grammar, fixity and imports."""
