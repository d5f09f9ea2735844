"""The population dynamics: from rates to the chance of each return, and to the expected catch."""
