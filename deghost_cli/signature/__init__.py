"""The source signature: its estimate, and its removal."""
