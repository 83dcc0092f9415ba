"""The flow step, on a staggered grid."""
