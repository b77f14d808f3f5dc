"""Ways to mark values as damaged. Arrays go in and masks come out; nothing here knows of files or solvers."""
