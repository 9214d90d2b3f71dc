"""What all other parts speak of: settings, events, directives, reasons and a bed's state."""
