"""The tab that plans a programme of standard and high-reward tags."""
