"""Stage 1: the user's tables are read. Each column gets its role, and cells become dates, tags, numbers and labels."""
