"""The incumbents that an administrator loads: TV stations, ULS licences, and the terrain."""
