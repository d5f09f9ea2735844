"""`tagback app`: a local page that writes a study or design file from plain questions, and runs it."""
