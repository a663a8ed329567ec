"""One module per family of layers; docs/extending.md says how to add one."""
