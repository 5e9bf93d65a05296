"""The ways to reach a recipient. Each makes one try, and says why it failed in words that hold no secret."""
