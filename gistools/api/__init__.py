"""Public functions that join several subjects, such as a method and its chart."""
