"""The peaks of a whole spectrum, by local fits: its noise, its baseline and the search."""
