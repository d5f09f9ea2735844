"""What a fit or a check found, as plain tables, and how they are stored. Nothing here knows how they are shown."""
