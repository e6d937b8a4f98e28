"""From an array and options to a file: `planning` decides, `coding` drives the kernels."""
