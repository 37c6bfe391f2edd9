"""The code behind the rules and the scripts. It uses the library through its public names only.

`planning` reads the configuration and lists the jobs. `paper` and `studies` measure. The modules
beside them serve every job: its arguments, signals and trials, tables and the look of its figures.
"""
