"""What the encoder decides before it codes: what shows, where the bytes go, steps and scans."""
