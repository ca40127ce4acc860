"""What the experiments return: plain data that can be saved, loaded and reported."""
