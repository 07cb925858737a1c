"""From files and tables to items: formats, layouts, labels and codebooks."""
