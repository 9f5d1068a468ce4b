"""Opening what users have stored, with every migration from the form of an earlier release."""
