"""The parts of `tune`: what is searched, on which data, how, and what is written for others."""
