"""The reporting rate from tags seeded into farm cages."""
