"""Lab Streaming Layer: outlets, inlets, discovery and timestamps."""
