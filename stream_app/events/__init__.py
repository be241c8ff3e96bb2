"""The messages that come in and go out. `schemas/` is generated from these models."""
