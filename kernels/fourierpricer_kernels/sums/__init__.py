"""Ways to evaluate a trigonometric series at many strikes."""
