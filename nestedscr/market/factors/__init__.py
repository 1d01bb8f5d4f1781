"""The models of the market's risks, a file each."""
