"""One module for each C file of the same name: its kernels' references, and what they take."""
