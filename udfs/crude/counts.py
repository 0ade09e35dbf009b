"""The counts that a crude rate is returned with."""

from ..vocabulary import Column

DEATHS = Column("deaths", "DOUBLE", "The cell's deaths: lives, or amounts if `weights` says so.")
EXPOSURE = Column("exposure", "DOUBLE", "The cell's central exposure, likewise.")
INITIAL_EXPOSURE = Column("initial_exposure", "DOUBLE", "The cell's initial exposure, likewise.")
