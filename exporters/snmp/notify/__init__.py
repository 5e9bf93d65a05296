"""Sends traps and informs."""
