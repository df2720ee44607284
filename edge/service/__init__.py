"""The service: radar to detector to LED, buzzer, log and screen. loop.py ties it together."""
