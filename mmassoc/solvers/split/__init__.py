"""The fixed split of each zone over its links that costs least, and its marginal costs."""
