"""Directions of arrival: of each short window, or of one covariance."""
