"""What a fit keeps, to quantify and place new rows and to present its results."""
