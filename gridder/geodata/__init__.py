"""Reading zones and roads."""
