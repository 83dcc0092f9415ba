"""The tables and figures of Dahm, Giesselmann and Helzel (arXiv:2401.14817), recomputed."""
