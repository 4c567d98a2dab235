"""Write a SYNTHETIC table of known SNPs for `gtbench make-reference`, from a cohort's own sites.

python scripts/synthetic_dbsnp.py COHORT > sites.tsv
"""

import sys

from gtbench.papers.hapzipper.dbsnp import lines

if __name__ == "__main__":
    sys.stdout.writelines(lines(sys.argv[1]))
