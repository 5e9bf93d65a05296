"""One folder per device family."""
