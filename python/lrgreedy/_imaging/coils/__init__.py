"""The methods that use the sensitivities of several coils."""
