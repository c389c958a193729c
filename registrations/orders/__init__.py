"""The Commission's orders: directives, their lifting, and decisions on the docket."""
