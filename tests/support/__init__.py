"""Sample data, fake servers and helpers that several test modules share."""
