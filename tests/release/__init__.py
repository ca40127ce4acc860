"""What a release promised, and a test that the promise still holds."""
