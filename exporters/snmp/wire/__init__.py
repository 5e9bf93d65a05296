"""Datagrams: the socket, and the quick reading of everyday requests."""
