"""Where and how a study's points run, and the options that say so."""
