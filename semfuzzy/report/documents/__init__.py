"""The HTML and Word reports, and what a notebook shows. All are made of the same blocks."""
