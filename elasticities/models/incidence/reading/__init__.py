"""An economy's tables, read and checked."""
