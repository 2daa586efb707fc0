"""Dates as people write them, and the calendars that count them. Internal."""
