"""T.81 codestreams with the frame types that JPEG XT adds: segments, headers and tables."""
