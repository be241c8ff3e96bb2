"""`dloc month`: where a month stands."""
