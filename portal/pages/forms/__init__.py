"""The forms of the web pages.

A form only reshapes what was typed into the payload that the API takes. The service checks that
payload, and the form shows the service's errors beside the fields that caused them.
"""
