"""The experts that fill a series one date at a time."""
