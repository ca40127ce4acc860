"""Speed measurements. Run them all with `python -m bench`, or some by name."""
