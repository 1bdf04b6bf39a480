"""What every notebook needs: its parameters, a look for its figures, and a safe place for its files."""
