"""Plain words on whether a fit can be trusted: what is wrong, where, and what to do next."""
