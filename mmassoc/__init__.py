"""Whittle-index user association for dense millimetre-wave networks."""
