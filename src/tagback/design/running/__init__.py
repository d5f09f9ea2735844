"""Getting the work done: workers, progress, stopping and resuming."""
