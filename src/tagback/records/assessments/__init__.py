"""The tag files of the assessment programs MULTIFAN-CL and Stock Synthesis, counted into the tables of a study."""
