"""One array from many: files as samples, named elements as a matrix, placeholders as dimensions."""
