"""The papers' optimal layers, and how well treaties diversify."""
