"""This bridge's own topics: its devices' state, its events, its commands, and its answers to hubs."""
