"""Released and frozen: `Design`, `Measurements` and `Report`, and older checksums and claims."""
