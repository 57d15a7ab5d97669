"""What a command leaves for its user: words, pictures, the report page and CSV files."""
