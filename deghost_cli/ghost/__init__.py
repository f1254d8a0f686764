"""The ghost model, and its estimate from the data: cable depth, gun depth and sea state."""
