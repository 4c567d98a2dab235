"""Tables and plots, drawn from the content of results.json alone."""
