"""The imageio plugin, whose public face is `imageio_jxt`."""

import imageio  # noqa: F401  (first, or `autoload` would meet our modules half imported)
