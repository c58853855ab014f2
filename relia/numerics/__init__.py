"""One numerical method a file: arrays in, arrays and an error out."""
