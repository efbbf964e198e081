"""Certificates, and the plain code that checks them."""
