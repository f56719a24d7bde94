"""What is said and drawn about an answer: for the terminal, and as files."""
