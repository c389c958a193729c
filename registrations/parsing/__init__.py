"""Reading what people type, paste and save. What could mean two things is refused."""
