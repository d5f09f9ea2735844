"""The linked records are added up into the tables of a study, and into the account of all records."""
