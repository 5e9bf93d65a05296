"""Answers managers' requests."""
