"""The parts of `tune`: what is searched, on which data, and how."""
