"""Arrays and Pillow images as callers hand them in: checks, statistics, orientation."""
