"""What a study states without effect, or cannot have meant. It is judged once, at the means, on plain numbers."""
