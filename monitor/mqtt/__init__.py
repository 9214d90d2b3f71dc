"""Beds on an MQTT broker: publishing them, and gathering a ward from what is published."""
