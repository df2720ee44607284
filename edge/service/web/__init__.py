"""The live page. It is served by a process of its own, so no client can slow detection."""
