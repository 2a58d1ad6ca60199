"""What the window, the Qt sink and the report page show, as plain data."""
