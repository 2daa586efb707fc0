"""Calendars, files and public data sets. Internal."""
