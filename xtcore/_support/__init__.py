"""Plumbing that knows nothing of images: files, threads, notes, signatures."""
