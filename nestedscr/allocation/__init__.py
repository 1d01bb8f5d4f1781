"""Where the capital goes: each fund's and each risk's stand-alone SCR, and its contribution to the whole.

The company's loss, each fund's and each risk's are sampled in the same way:

1. A pilot fits a proxy of `auto`'s kind, again and again until it holds near the quantile (`tail`).
2. The proxy ranks Sobol' scenarios, which are crowded into its tail and weighted to undo that (`outer`).
3. Scenarios near the quantile get fresh inner paths, whose losses correct the proxy's (`reading`).
4. A contribution is a weighted regression on the loss, read at the estimator's SCR. So the contributions add
   up to that figure exactly, and share its error.

Standard errors come from a jackknife over independent batches of scenarios (`figure`).
"""
