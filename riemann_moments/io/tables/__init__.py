"""Tables of measured sizes, as image analysis, particle sizers and spreadsheets save them."""
