"""Following a named signal until it ends or changes."""
