"""Groups of flags that commands share, or that belong to one method."""
