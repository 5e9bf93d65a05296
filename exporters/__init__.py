"""One folder per way out of the bridge."""
