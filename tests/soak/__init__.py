"""The soak: one bridge under random faults, judged by its simulators' own record. `make soak` runs it."""
