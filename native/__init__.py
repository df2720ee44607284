"""C kernels, each with a NumPy reference, in `native.kernels`. Internal to lifesign."""

from native.backend import backend_name, use_references

__all__ = ["backend_name", "use_references"]
