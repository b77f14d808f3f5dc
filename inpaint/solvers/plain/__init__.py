"""The papers' algorithm boxes, line for line and on dense arrays, for `plain=True`. They are for reading, not speed."""
