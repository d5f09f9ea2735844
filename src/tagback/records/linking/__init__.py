"""Each recapture is linked to its release, and each record that cannot be used gets its reason."""
