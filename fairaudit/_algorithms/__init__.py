"""The algorithms of Feldman, Mauras, Narayan and Ponitka, and the baselines they discuss."""
