"""NetCDF, HDF5 and xarray: named arrays with attributes, read by the Climate and Forecast (CF) conventions."""
