"""The Whittle index, one station at a tax, the lower bound and the exact optimum."""
