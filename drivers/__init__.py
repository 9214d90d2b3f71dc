"""Signals in: channels and units, the simulator, file readers, devices and LSL."""
