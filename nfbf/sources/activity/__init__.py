"""Who sounds when, and which sound nobody claims."""
