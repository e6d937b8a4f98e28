"""Plumbing that knows nothing of images: files, threads, warnings, options."""
