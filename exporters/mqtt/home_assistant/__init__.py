"""What makes Home Assistant find the devices by itself."""
