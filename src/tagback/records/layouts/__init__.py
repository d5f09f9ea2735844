"""Stage 4: each way of laying out the records is taken through the earlier stages, to releases and recaptures."""
