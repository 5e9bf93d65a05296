"""The broker client: connecting, staying connected, and what waits to be sent or cleared."""
