"""Novelda XeThru X4 modules (X4M03, X4M200, X4M300) on a serial port."""

from hw.xethru.driver import XethruRadar, XethruSettings

__all__ = ["XethruRadar", "XethruSettings"]
