"""What the MIB modules declare, and their text. Nothing here reads a value."""
