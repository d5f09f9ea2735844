"""Stage 3: each row gets its kind of event, such as a tagging, a harvest or a recapture by the crew."""
