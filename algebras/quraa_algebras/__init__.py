"""The built-in metrics, written against `quraa.algebra` as any plug-in is."""
