"""Requests that need the Commission's grant: event venues, and waivers for receive sites.

A `Proceeding` puts a request on public notice, collects `Comment`s, and ends with the Commission's
decision. The list of all proceedings is called the docket.
"""
