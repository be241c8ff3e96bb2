"""`dloc audit`: whether reports add up by themselves."""
