"""Files and ISO feeds, turned into events."""
