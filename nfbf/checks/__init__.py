"""Does a recording fit its array? `diagnosis` runs the checks. This knows no beams."""
