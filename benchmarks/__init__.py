"""Speed and memory, as ratios within one run: `make bench`. Run it on an idle machine."""
