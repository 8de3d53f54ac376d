"""The methods that use a sparse transform of the image."""
