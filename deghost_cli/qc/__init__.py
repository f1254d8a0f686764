"""Pictures and figures of merit."""
