"""From formula text to the columns of a window. Internal."""
