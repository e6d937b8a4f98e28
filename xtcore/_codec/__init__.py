"""The codec: from the bytes of a file to samples, and back."""
