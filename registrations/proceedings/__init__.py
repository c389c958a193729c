"""Venues' requests and waivers: notice, public comment, and the Commission's decision."""
