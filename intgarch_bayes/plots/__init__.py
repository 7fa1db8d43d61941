"""Pictures, one a file. Each function takes ``ax=`` and returns the axes."""
