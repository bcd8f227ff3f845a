"""The analyses, a folder for each subject: labelled correlators in, labelled results out."""
