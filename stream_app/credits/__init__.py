"""The credits, each declared in its own folder. The rest of dloc knows them only through `registry`."""
