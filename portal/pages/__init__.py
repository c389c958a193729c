"""The web pages: their URLs, views and forms.

A view translates between HTTP and the services and selectors of `registrations`, which hold the
rules. Every view needs a signed-in user unless it is marked `login_not_required`.
"""
