"""What follows a descent: a test for a saddle, and the untying of ties."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._fitting.descent import Run, Stopping, descend
from ..._typing import Array
from .._data.variables import Variables
from .extrapolation import Iterates, Solver, descend_from

#: Runs that stop near one optimum differ by a few `eps`. A later one must win by more
#: than this many, so that chance does not decide among equals.
WINNING_MARGIN = 10
#: The size of the push that tests for a saddle, in standard deviations. It is small
#: enough to stay in the basin of a true minimum, and its square is far above `eps`.
_PUSH = 0.2
#: A descent from another start needs only to show whether it leads anywhere lower.
_TRIAL_EPS = 1e-7
#: Untying stops before any variable's category means correlate less than this with
#: the discrete solution. On five-point items it would go on to a perfect fit, with
#: means that have lost a quarter of the explained variance.
_FAITHFUL = 0.99


def leave_saddle(
    solver: Solver, variables: Variables, run: Run[Array], stopping: Stopping
) -> Run[Array]:
    """Push a converged run aside, and follow it if it then descends further.

    In a balanced table the start can be a stationary point that is no minimum: ranks
    are exactly uncorrelated with an effect that is shaped like a U.
    """
    if not variables.free:
        return run
    noise = np.random.default_rng(0).normal(size=len(run.state))
    pushed = variables.nearest(run.state + _PUSH * noise, run.state)
    return or_better(solver, variables, run, pushed, stopping)


def or_better(
    solver: Solver,
    variables: Variables,
    run: Run[Array],
    start: Array,
    stopping: Stopping,
) -> Run[Array]:
    """Return a converged `run`, carried on from another `start` if that ends lower.

    No loss is below 0, so a perfect fit is left as it is.
    """
    rough = replace(stopping, eps=max(stopping.eps, _TRIAL_EPS), verbose=0)
    margin = WINNING_MARGIN * rough.eps
    if run.loss < margin or not run.converged:
        return run
    trial = descend_from(solver, variables, start, rough)
    if trial.loss >= run.loss - margin:
        return run
    return joined(run, descend_from(solver, variables, trial.state, stopping))


def joined(first: Run[Array], later: Run[Array]) -> Run[Array]:
    """Return `later`, with the history of a run that led to its start."""
    return replace(later, history=first.history + later.history[1:])


@dataclass(frozen=True)
class Untied:
    """The variables under their continuous processes, with their ``values``."""

    variables: Variables
    values: Array

    def category_means(self, j: int, discrete: Variables) -> Array:
        """Return the mean of variable j in each entry of its discrete form."""
        rows = self.variables[j].by_row(self.variables.values_of(j, self.values))
        return discrete[j].sums(rows * discrete.sample.shares) / discrete[j].shares

    def within_categories(self, j: int, discrete: Variables) -> Array:
        """Return how far each observed row of j is from its category's mean."""
        codes = discrete[j].codes
        categories = codes[codes < len(discrete[j].observations)]
        own = self.variables.values_of(j, self.values)[: len(categories)]
        return own - self.category_means(j, discrete)[categories]

    def tied(self, discrete: Variables, fallback: Array) -> Array:
        """Return the discrete ``values`` that are nearest to the category means."""
        means = discrete.join(self.category_means(j, discrete) for j in discrete.free)
        return discrete.nearest(means, fallback)

    def only(self, j: int, discrete: Variables, tied: Array) -> Self:
        """Return variable j as it is here, among the others in their `tied` values."""
        members = list(discrete)
        members[j] = self.variables[j]
        pieces = [tied[own] for own in discrete.slices]
        pieces[j] = self.values[self.variables.slices[j]]
        variables = Variables(members, discrete.sample)
        return replace(self, variables=variables, values=variables.join(pieces))


def untie(
    solver: Solver,
    variables: Variables,
    run: Run[Array],
    stopping: Stopping,
    guarded: bool = True,
) -> tuple[Run[Array], Untied | None]:
    """Go on from a discrete fit, if any variable has a continuous process.

    This is the two-phase method (overview paper, section 3.2), at every level. Untied,
    a variable has a free value in each row, and with those least squares fits noise.
    New rows can be given only their category's mean. So the descent, if `guarded`,
    ends where those means begin to suffer, and its state is tied again.

    Returns the whole run, and the untied variables at its end.
    """
    if not any(own.scaler._continuous and not own.constant for own in variables):
        return run, None
    start = _untied(variables, run.state)

    def faithful_steps() -> Iterates:
        for values, loss in solver(start.variables, start.values):
            tied = replace(start, values=values).tied(variables, run.state)
            if guarded and not _agree(variables, tied, run.state):
                return
            yield values, loss

    later = descend(faithful_steps(), stopping)
    end = replace(start, values=later.state)
    gains = np.array(later.history) - later.history[0]
    # The guard holds the result near the discrete one, which must then have converged.
    converged = later.converged and (run.converged or not guarded)
    later = Run(end.tied(variables, run.state), list(run.loss + gains), converged)
    return joined(run, later), end


def _agree(variables: Variables, values: Array, others: Array) -> bool:
    """Whether each variable that varies has nearly the same quantification in both."""
    products = values * others * variables.shares
    slices = (variables.slices[j] for j in variables.free)
    return all(products[own].sum() >= _FAITHFUL for own in slices if others[own].any())


def _untied(variables: Variables, values: Array) -> Untied:
    members = []
    pieces = []
    for j, variable in enumerate(variables):
        own = variables.values_of(j, values)
        if variable.scaler._continuous and not variable.constant:
            variable, own = variable.untied(own, variables.sample)
        members.append(variable)
        if not variable.linear:
            pieces.append(own)
    return Untied(Variables(members, variables.sample), variables.join(pieces))
