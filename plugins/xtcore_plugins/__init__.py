"""The adapters for Pillow, imageio and napari. Importing them registers nothing.

Programs import `pillow_jxt` and `imageio_jxt` instead. That those are separate is how `run` and
`autoload` tell a program that asks for a plugin from one that has never heard of it.
"""
