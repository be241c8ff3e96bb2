"""Collects five-minute prices from the ISO's web services."""
