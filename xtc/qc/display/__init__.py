"""What checked data shows a reader: a summary, plots and the HTML report."""
