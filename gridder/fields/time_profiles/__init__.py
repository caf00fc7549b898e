"""The profiles of months, weekdays and hours, which share a year's emissions among its hours."""
