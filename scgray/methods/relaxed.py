"""Engines for the convex problem that bounds a net benefit: see `model.relaxation`."""

from weakref import WeakKeyDictionary

from scgray.engine.engine import Engine
from scgray.engine.equilibrium import calibrate
from scgray.model.relaxation import relaxed

_RELAXED_ENGINES: WeakKeyDictionary[Engine, Engine] = WeakKeyDictionary()


def relaxed_engine(engine: Engine) -> Engine:
    """In this process, and with no routes, so that no bound depends on what it solved before."""
    if engine not in _RELAXED_ENGINES:
        calibrate(engine)
        _RELAXED_ENGINES[engine] = Engine(relaxed(engine.problem))
    other = _RELAXED_ENGINES[engine]
    other.on_round, other.keeps_idle_routes = engine.on_round, engine.keeps_idle_routes
    other.restore(None)
    return other
