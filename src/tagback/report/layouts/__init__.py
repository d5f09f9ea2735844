"""For each kind of result, the function that lays it out as a document. That of a design is in `design/presenting`."""
