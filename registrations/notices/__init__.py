"""What must be told to someone: the outbox, mail and alarms."""
