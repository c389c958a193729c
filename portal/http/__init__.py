"""What pages, the API and PAWS share: authentication, limits, middleware and error responses."""
