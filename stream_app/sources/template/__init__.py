"""Sample tables that settle as they stand, for users to fill with their own data."""
