"""How an `XTFile` gets at its pixels: from the whole file, from some ranges, or an overview."""
