"""What the plots and reports of all domains share: axes of time, and the HTML page."""
