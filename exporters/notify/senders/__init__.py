"""What goes to a recipient next, and what follows from its answer."""
