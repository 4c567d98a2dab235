"""SpeedGene: the three codes against allele frequency and sample count, file sizes, and load times."""
