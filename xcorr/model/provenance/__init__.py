"""What each element knows of where it came from, in forms that survive joins and files."""
