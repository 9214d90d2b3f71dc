"""One file for each method. `catalogue` lists them."""
