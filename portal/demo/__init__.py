"""The demo (``tvws serve --demo``): two federated administrators with fictional data."""
