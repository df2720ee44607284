"""Setting a box up: its devices, the installer, the self-test and calibration."""
