"""What the notebook `your_data` runs on: `Design`, `Measurements` and `Report`."""
