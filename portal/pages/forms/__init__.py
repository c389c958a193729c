"""Web forms turn what was typed into what the API takes, and show the services' refusals."""
