"""What each view shows, read from the store. The API returns these as they are."""
