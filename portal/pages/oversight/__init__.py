"""Staff pages: the dashboards, the audit trail, usage counts and the system's state."""
