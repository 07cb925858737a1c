"""Answers, categories and degrees. Nothing here knows of files."""
