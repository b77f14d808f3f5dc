"""Speed, memory and accuracy, measured beside their peers."""
