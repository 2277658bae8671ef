"""Who is who: from direction estimates to tracks, with hindsight for files and without it live."""
