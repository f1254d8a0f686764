"""What comes off a raw shot before it is inverted: bad channels, the direct wave, swell and tug."""
