"""The folder that `run` puts on PYTHONPATH, for the interpreters that its program starts."""
