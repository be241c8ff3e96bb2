"""What a credit, a line, a figure and a report are. Credits are declared in these terms, and tools work in them."""
