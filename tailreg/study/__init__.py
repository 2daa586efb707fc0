"""Studies of many target series at once. Internal."""
