"""Every accepted input form, read into one validated form with labels."""
