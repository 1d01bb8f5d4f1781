"""The codes of warnings about markets, curves and calibrations."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "heavy_tails": CodeEntry(
        "Some tests of `check` have tails too heavy to pass or fail.",
        "Raise `--paths`, or test fewer `--years`.",
    ),
    "unread_risk": CodeEntry(
        "Nothing in the business reads one of the market's `risks`, so that risk adds nothing to the SCR.",
        "Name the risk in a holding or an assumption, or take it out of the market.",
    ),
    "correlation_not_in_valuations": CodeEntry(
        "With CIR rates, valuations take inflation to be independent of rates, whatever their correlation.",
        "Choose Gaussian rates, or accept that the correlation holds in the real-world year alone.",
    ),
    "short_curve": CodeEntry(
        "The curve is too short for some of the usual maturities, which are left out of the scenarios.",
        "Give the curve an `extrapolation`, or choose `--maturities`.",
    ),
    "scenarios_not_martingale": CodeEntry(
        "A vendor's risk-neutral scenarios do not price their own assets, so values on them are biased.",
        "See the tests with `nestedscr check`. Check `compounding` and that indices hold their income.",
    ),
    "scenarios_off_curve": CodeEntry(
        "A vendor's scenarios start from another curve than the market states, and their own is used.",
        "Check the set's date, its volatility adjustment and `compounding`.",
    ),
    "options_not_repriced": CodeEntry(
        "Some quoted options need years, maturities or an index that a vendor's scenarios lack.",
        "Choose `expiries` and `tenors` under `market.quotes`, or accept it.",
    ),
    "models_not_used": CodeEntry(
        "The market has `scenarios`, so its models' parameters and correlations have no effect.",
        "Accept it, or remove those keys.",
    ),
    "risks_not_in_file": CodeEntry(
        "The file of outer scenarios lacks some of the market's risks, which are drawn from their models.",
        "Name their headings under `columns`, or accept it.",
    ),
    "incomplete_market": CodeEntry(
        "The calibrated market lacks a section that a run needs.",
        "Calibrate that section too, or add it by hand.",
    ),
    "no_option_prices": CodeEntry(
        "A volatility from a history stands in for the risk-neutral one, so guarantees may be mispriced.",
        "Give `swaptions` or `implied` volatilities, or hold the volatility with `fixed`.",
    ),
    "no_market_prices": CodeEntry(
        "A history stands in for breakeven inflation, or for a spread's risk-neutral parameters.",
        "Give `breakeven`, or hold the parameters with `fixed`.",
    ),
    "no_history": CodeEntry(
        "The volatility that options imply stands in for the real-world one, which is usually lower.",
        "Give a `history`, or hold it with `fixed_real_world`.",
    ),
    "mixed_dates": CodeEntry(
        "A calibration's curve, its quotes, or a history whose last value stands for today's, are not all of "
        "one month.",
        "Give the files of one date. Cut a history with `end`, or hold its `initial` with `fixed`.",
    ),
    "calm_history": CodeEntry(
        "The history of a short-term rate moves far less than swaptions imply, so the SCR may be too low.",
        "Give the history several maturities, or hold the volatility with `fixed_real_world`.",
    ),
    "trending_history": CodeEntry(
        "The history's moves tend to continue, so a year's move is larger than the fitted volatility says.",
        "Fit it on fewer dates, with `every: month` or `every: quarter`.",
    ),
    "poor_option_fit": CodeEntry(
        "The model misses a swaption's price by more than `check` allows.",
        "Check that quote, choose `expiries` and `tenors`, or fit `g2`.",
    ),
    "uneven_volatilities": CodeEntry(
        "An index's volatility more than doubles or halves from one quoted expiry to the next.",
        "Check the two quotes, or leave one out with `expiries`.",
    ),
    "vague_correlation": CodeEntry(
        "Two histories share so few dates that their correlation cannot be told from 0, and is left there.",
        "State the pair under `correlations`.",
    ),
    "correlations_mended": CodeEntry(
        "The estimated correlations were impossible together, and were moved to the nearest valid ones.",
        "Use histories of one period, or state the pairs that you trust under `correlations`.",
    ),
    "no_correlation": CodeEntry(
        "A correlation cannot be estimated without two histories that overlap, and is left at 0.",
        "Give both histories, or state it under `correlations`.",
    ),
    "no_price_of_risk": CodeEntry(
        "The data do not separate the real-world drift from the risk-neutral one, so they are "
        "taken as equal.",
        "Give both a history and a curve, or hold `price_of_risk` or `risk_premium` with `fixed`.",
    ),
    "fit_not_converged": CodeEntry(
        "A fit did not converge. This is always a breach too.",
        "Hold some parameters with `fixed`, or choose a simpler model.",
    ),
    "fit_on_bound": CodeEntry(
        "A parameter ended on its bound, so the data do not settle it.",
        "Hold it fixed, or choose another model.",
    ),
    "poor_curve_fit": CodeEntry(
        "The rate model misses today's curve.",
        "Use `hull_white` or `g2`, which reproduce a curve exactly.",
    ),
    "poor_history_fit": CodeEntry(
        "The history does not follow the model's law, so the parameters' standard errors are too small.",
        "Try another model, or a lower frequency.",
    ),
    "weak_mean_reversion": CodeEntry(
        "The speed of mean reversion is within two standard errors of 0, so the long-run mean is poorly "
        "known.",
        "Use a longer history, or hold the mean with `fixed`.",
    ),
    "no_back_test": CodeEntry(
        "The history is too short for a back-test.",
        "Use a longer history.",
    ),
    "failed_back_test": CodeEntry(
        "Rates left the back-test's band more often than chance allows.",
        "Try another model, or a period that is more like today.",
    ),
    "too_few_jumps": CodeEntry(
        "The history shows too few jumps to settle their parameters.",
        "Use `black_scholes`, or a longer history.",
    ),
    "suspect_price_move": CodeEntry(
        "One price move is so large that it may be a share split or a mistyped value.",
        "Check that date in the file, and use adjusted prices.",
    ),
    "histories_misaligned": CodeEntry(
        "The dates of two histories do not match, which can understate their correlation.",
        "Use histories that are taken on the same days, or set `correlation`.",
    ),
    "stated_values_kept": CodeEntry(
        "A sweep changes today's prices, but bonds and other holdings keep the market values that the "
        "config states. So own funds move with the liabilities alone.",
        "Read each point as another balance sheet, not as a stress. `nestedscr stress` gives the effect of a "
        "market move.",
    ),
}
