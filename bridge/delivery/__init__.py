"""Gets alarms to each destination: critical ones first, with a deadline on every wait."""
