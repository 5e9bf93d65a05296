"""Datagrams: the socket, and messages to and from bytes."""
