"""What users give as initial data, as values on the grid."""
