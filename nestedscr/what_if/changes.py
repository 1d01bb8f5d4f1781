"""Changes in own funds, measured on common random numbers."""

from nestedscr.capital.revaluation import Revaluer, more_paths
from nestedscr.execution.executor import Executor
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.what_if.situation import Situation

# A change is precise enough when its error is this share of it, or this share of own funds.
_OF_THE_CHANGE, _OF_OWN_FUNDS = 0.005, 0.0002


class OwnFundsChanges:
    """From one situation to others. The paths are tuned once, on the first."""

    def __init__(self, base: Situation, seed: int, executor: Executor) -> None:
        self._base, self._seed, self._executor = base, seed, executor
        self.revaluer = Revaluer(base.model(), seed, executor)

    def on_paths(self, other: Situation, paths: int) -> PresentValue:
        model, base = other.model(), self.revaluer.model
        if (model.shape(today=True), model.market_controls) == (base.shape(today=True), base.market_controls):
            loss = self.revaluer.loss(model, paths)
        else:
            # Paths that suit one model do not fit the other. Groups of them still pair up, if more loosely.
            theirs = Revaluer(model, self._seed, self._executor).base(paths)
            loss = self.revaluer.base(paths).own_funds - theirs.own_funds
        return PresentValue(self._base.plain_loss - other.plain_loss - loss.groups)

    def precise(self, other: Situation) -> tuple[float, float]:
        """The change and its standard error."""
        paths, most = self.revaluer.first_paths, self.revaluer.most_paths
        own_funds = abs(float(self.revaluer.base(paths).own_funds.mean))
        trial = self.on_paths(other, paths)
        wanted = max(_OF_THE_CHANGE * abs(float(trial.mean)), _OF_OWN_FUNDS * own_funds)
        # The final paths are fresh and their number is fixed first, so no lucky error ends them early.
        if trial.standard_error > wanted > 0 and paths < most:
            trial = self.on_paths(other, more_paths(paths, float(trial.standard_error) / wanted, most))
        return float(trial.mean), float(trial.standard_error)
