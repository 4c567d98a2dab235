"""GBC: compression, access, LD and file management on GTB files, and its equations."""
