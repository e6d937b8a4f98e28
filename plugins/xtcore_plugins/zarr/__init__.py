"""JPEG XT for the chunks of Zarr arrays. Zarr and numcodecs find the codecs by entry points."""

CODEC_NAME = "jpegxt"
