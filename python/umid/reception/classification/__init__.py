"""What each emission is."""
