"""The code behind the rules and the scripts of the workflow. It is not part of the library."""
