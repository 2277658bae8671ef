"""Samples in and out: containers, takes, and safe writing. This knows no acoustics."""
