"""Forecasts out of sample: making, scoring, combining and calibrating them. Internal."""
