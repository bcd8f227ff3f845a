"""Drawing bootstrap means of blocked samples."""
