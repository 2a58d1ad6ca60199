"""Where in time and frequency something is sent."""
