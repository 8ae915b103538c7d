"""Countries' codes and names, and data about them."""
