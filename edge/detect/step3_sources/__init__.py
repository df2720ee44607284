"""Step 3: does anything move, and how many sources are there? Search rarely, follow cheaply."""
