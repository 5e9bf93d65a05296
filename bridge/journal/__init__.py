"""Every event, stored before it is counted or sent, and each destination's place among them."""
