"""SNPack: Tables 1 to 3 and Figures 2 to 5."""
