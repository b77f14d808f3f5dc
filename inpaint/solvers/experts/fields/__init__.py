"""Kriging with a covariance that is fitted to the data: for terrain, temperature and what a regression leaves over."""
