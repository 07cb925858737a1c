"""`python -m semfuzzy`."""

from semfuzzy.cli import main

main()
