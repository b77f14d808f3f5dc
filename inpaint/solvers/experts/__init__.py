"""The solvers that Auto blends. Each applies low rank to a different matrix, and each can run alone."""
