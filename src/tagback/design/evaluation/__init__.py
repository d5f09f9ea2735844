"""What one plan would give: its precision by expected information or by simulation, and its cost."""
