"""Generated inputs for the examples of the manual. Each module offers `write(folder)`."""
