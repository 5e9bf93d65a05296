"""A device made from its profile. It shows what a profile does, but cannot show that the profile is right."""
