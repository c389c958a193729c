"""The Commission's dashboard, the administrator's desk, and the lists behind their figures."""
