"""The list filters and the channel look-up, which pages, the API and commands share."""
