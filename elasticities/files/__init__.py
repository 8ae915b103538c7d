"""Any file to a table and back, specs, and folders. Nothing here knows of trade."""
