"""Plans the layers of a file, and hands bands of rows to the kernels."""
