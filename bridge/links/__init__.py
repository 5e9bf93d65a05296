"""Ways to reach a device. Each ends in a descriptor that the loop watches: see `link.Link`."""
