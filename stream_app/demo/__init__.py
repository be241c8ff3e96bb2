"""A simulated fleet. Its names, offers and prices are invented."""
