"""Plans the decoding of a parsed file, and hands bands of rows to the kernels."""
