"""The HTTP endpoints that peers call: our signed log, and WSDBA's RealTimePoll."""
