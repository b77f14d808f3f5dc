"""One module a format. A reader is `read(path, options) -> Raster`; a writer is `write(path, raster)`."""
