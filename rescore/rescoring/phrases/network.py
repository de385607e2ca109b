"""A network with one hidden layer that turns a match's evidence into log odds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats


@dataclass(frozen=True, eq=False)
class Network:
    """`hidden` has a row for each standardised column, then the biases. `output` has a weight for
    each hidden unit, then one for each column, then the bias."""

    means: Floats
    scales: Floats
    hidden: Floats
    output: Floats

    @classmethod
    def untrained(cls, features: Floats, units: int, seed: int = 0) -> Network:
        columns = features.shape[1]
        random = np.random.default_rng(seed)
        return cls(
            means=features.mean(axis=0),
            scales=np.maximum(features.std(axis=0), 0.1),
            hidden=random.normal(scale=0.1, size=(columns + 1, units)),
            output=np.r_[random.normal(scale=0.1, size=units), np.zeros(columns + 1)],
        )

    def __call__(self, features: Floats) -> Floats:
        inputs = self._inputs(features)
        return np.column_stack([np.tanh(inputs @ self.hidden), inputs]) @ self.output

    def adapted(
        self,
        features: Floats,
        offsets: Floats,
        labels: Floats,
        weights: Floats,
        l2: float,
        steps: int,
    ) -> Network:
        """Fitted by weighted logistic loss, with `l2` on the distance from the present weights.

        The offsets are added to the log odds, and are not learned.
        """
        from scipy.optimize import minimize
        from scipy.special import expit

        inputs, units = self._inputs(features), self.hidden.shape[1]
        start = np.r_[self.hidden.ravel(), self.output]

        def unpacked(values: Floats) -> tuple[Floats, Floats]:
            return values[: self.hidden.size].reshape(self.hidden.shape), values[self.hidden.size :]

        def loss(values: Floats) -> tuple[float, Floats]:
            hidden, output = unpacked(values)
            active = np.tanh(inputs @ hidden)
            odds = active @ output[:units] + inputs @ output[units:] + offsets
            errors = weights * (expit(odds) - labels)
            to_hidden = inputs.T @ ((1 - active**2) * errors[:, None]) * output[:units]
            gradient = np.r_[to_hidden.ravel(), errors @ active, errors @ inputs]
            moved = values - start
            total = weights @ (np.logaddexp(0, odds) - labels * odds) + l2 * moved @ moved / 2
            return total, gradient + l2 * moved

        found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": steps})
        hidden, output = unpacked(found.x)
        return replace(self, hidden=hidden, output=output)

    def to_state(self) -> State:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State) -> Network:
        return cls(**{name: np.asarray(values) for name, values in state.items()})

    def _inputs(self, features: Floats) -> Floats:
        return np.column_stack([(features - self.means) / self.scales, np.ones(len(features))])
