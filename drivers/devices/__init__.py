"""Real devices as LSL streams: one file for each driver, on the interface in `driver`."""
