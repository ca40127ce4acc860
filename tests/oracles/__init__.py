"""Independent truth: slow, plain implementations that share no logic with mmassoc."""
