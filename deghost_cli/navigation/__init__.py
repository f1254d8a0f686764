"""Where the boat was: navigation files, and the track that the cable follows."""
