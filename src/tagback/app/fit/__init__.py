"""The tab that goes from a user's files to a report."""
