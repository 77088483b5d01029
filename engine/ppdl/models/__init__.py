"""Everything between a request for a reply and the service that gives it."""
