"""The page of `jxt view`, which is also how a file shows in a notebook.

The page gets true samples, and does all exposing itself. They come from a `server`, or are
`embedded` in it.
"""
