"""The boxes of ISO/IEC 18477-3 and the metadata around them, in both directions."""
