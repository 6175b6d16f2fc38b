"""A term of the objective."""

from scgray.model.terms.term import Partials, Term


class Crowding(Term):
    """The sum of the links' squared flows."""

    def value(self, at):
        return (at.traffic.flow.sum(0) ** 2).sum()

    def partials(self, at, weight):
        return Partials(flow=2 * weight * at.traffic.flow.sum(0))
