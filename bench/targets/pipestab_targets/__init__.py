"""The cases of bench/compare.sh, and the speed targets that it checks. This is not installed."""
