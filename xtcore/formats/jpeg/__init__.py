"""The kinds of JPEG file: plain, with a gain map, and JPEG XT."""
