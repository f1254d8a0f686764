"""Pictures, figures of merit, and the report of a whole line."""
