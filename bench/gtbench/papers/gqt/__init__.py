"""GQT: runs before and after sorting, and size and two queries by cohort size."""
