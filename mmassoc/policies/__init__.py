"""The policy classes, the plugin registry and the built-in policies."""
