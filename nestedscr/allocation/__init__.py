"""Where the capital goes: each fund's and each risk's stand-alone SCR, and its contribution to the whole."""
