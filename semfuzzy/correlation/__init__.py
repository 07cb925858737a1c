"""How the moments are estimated from a sample's coded answers."""
