"""How a request gives an electrode, and how a result states one."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    Id,
    Input,
    Output,
)

CircuitName = Literal["capacitor", "cpe", "faradaic"]
PresetName = Literal["crd2_platinum", "agcl_in_bath", "agcl_on_tissue"]


class CircuitInput(Input):
    """An electrode's circuit: a `preset`, the `job_id` of a fit, or the parameters themselves."""

    preset: PresetName | None = None
    """One of the electrodes that the paper measured."""
    job_id: Id | None = None
    """A finished `electrode/fit` job."""
    circuit: CircuitName | None = None
    """With `job_id`, which of the fitted circuits to use. Left out, the best."""
    series_resistance_ohm: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """Rs. Needs either `capacitance_f`, or `q` and `alpha`."""
    capacitance_f: Annotated[float, Field(ge=1e-18, le=1e6)] | None = None
    """C of an ideal capacitor, in farads."""
    q: Annotated[float, Field(ge=1e-18, le=1e6)] | None = None
    """Q of the constant phase element, in F s^(α-1)."""
    alpha: Annotated[float, Field(ge=1e-3, le=1)] | None = None
    """α of the constant phase element: 1 for an ideal capacitor."""
    faradaic_resistance_ohm: Annotated[float, Field(ge=1e-9, le=1e24)] | None = None
    """Rf. Left out, the electrode is polarising."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.require_one_of("preset", "job_id", "series_resistance_ohm")
        if self.circuit is not None and self.job_id is None:
            raise ValueError("circuit chooses among the fits of a job; it needs job_id.")
        others = (self.capacitance_f, self.q, self.alpha, self.faradaic_resistance_ohm)
        if self.series_resistance_ohm is None:
            if any(value is not None for value in others):
                raise ValueError("A preset or job_id sets every parameter; give none beside it.")
            return self
        if (self.q is None) != (self.alpha is None):
            raise ValueError("q and alpha go together; for an ideal capacitor give capacitance_f.")
        return self.require_one_of("capacitance_f", "q")


class ElectrodeInput(CircuitInput):
    """An electrode on tissue: a `preset`, the `job_id` of a fit or its parameters, with η."""

    coupling: float = Field(default=0.2, ge=1e-3, le=1)
    """η, the coupling capacitance over the surface capacitance. No impedance sweep measures it."""

    @model_validator(mode="before")
    @classmethod
    def _name_is_preset(cls, given: Any) -> Any:
        return {"preset": given} if isinstance(given, str) else given


class CircuitParameters(Output):
    """A circuit, in the form that `electrode` takes in a request."""

    series_resistance_ohm: float
    q: float
    """In F s^(α-1): farads where `alpha` is 1."""
    alpha: float
    faradaic_resistance_ohm: float | None
    """Null for a polarising electrode."""


class ElectrodeParameters(CircuitParameters):
    """The electrode that was used."""

    coupling: float
