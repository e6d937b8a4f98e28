"""The Pillow plugin, whose public face is `pillow_jxt`."""

FORMAT, EXTENSION, MIME_TYPE = "JXT", ".jxt", "image/jpeg"  # no other type makes a browser show it
