"""HapZipper: fold compression and run time by population size, and the layout of its bit matrix."""
