"""The tree that managers walk: each declared object, bound to its live value."""
