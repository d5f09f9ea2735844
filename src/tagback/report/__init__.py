"""Results, and how they are shown and stored: terminal, plots, HTML and files."""
