"""The Whittle index: exactly, and by the paper's own iteration."""
