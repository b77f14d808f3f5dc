"""The brush: paint on an upload, see the fill, and paint again."""
