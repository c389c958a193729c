"""What is protected, and on whose word."""
