"""Run the notebooks, and refresh what is committed. This knows no acoustics."""
