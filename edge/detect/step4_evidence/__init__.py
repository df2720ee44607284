"""Step 4: is a source breathing? The evidence adds up along its track."""
