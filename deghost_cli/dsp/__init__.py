"""Signal processing that knows no physics: transforms, tapers, filters and picks."""
