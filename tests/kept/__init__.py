"""What each release stored, and tests that this one opens it whole. Its keys guard nothing."""
