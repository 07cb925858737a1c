"""Checks of the answers that are made when they are analysed, and warn of what looks wrong."""
