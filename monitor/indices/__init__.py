"""One file for each method. `monitor.catalogue` lists them."""
