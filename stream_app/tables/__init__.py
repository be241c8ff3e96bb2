"""One kind of table for everything that dloc prints or exports, with its renderings: text, CSV, JSON and xlsx."""
