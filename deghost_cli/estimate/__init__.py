"""What the data says of itself: depths, the sea, the direct wave, calibration, the sea bed."""
