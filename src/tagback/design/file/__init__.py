"""The design file: its sections read and checked, and a plan for each scenario."""
