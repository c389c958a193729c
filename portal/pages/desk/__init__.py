"""The pages on which the administrator manages people, call signs, peers and data."""
