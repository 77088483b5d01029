"""Carries a request to a service and back, directly or through LiteLLM."""
