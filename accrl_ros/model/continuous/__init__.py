"""What is learned of a world whose states are continuous. It knows no mission."""
