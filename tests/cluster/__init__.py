"""A fleet on three nodes of RabbitMQ, each of which is killed in turn. `make cluster` runs it."""
