"""Tables and plots of arrays and frames. Internal."""
