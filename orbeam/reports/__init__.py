"""Results for people: sentences, plots and HTML pages."""
