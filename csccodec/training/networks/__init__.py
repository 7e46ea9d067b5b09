"""Training the context networks and the restoration filters."""
