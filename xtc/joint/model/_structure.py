"""The structure of a joint model, and the numbers of one that has been fitted."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from xtc.joint.model._dependence_functions import FUNCTIONS, MEDIAN_BASE
from xtc.joint.model._distributions import DISTRIBUTIONS, Distribution, Numbers, is_valid
from xtc.joint.model._roles import Role, ceiling

Values: TypeAlias = Mapping[str, Numbers]  # by the name of the variable

ROTATION = ("pca_height_weight", "pca_period_weight", "pca_shift")

_MOST_BELOW_ZERO = -2.054  # a normal score: 2% of a variable that is never negative
_NEXT_TO_ZERO = 1e-9  # at zero itself, a power of the variable is no valid scale


@dataclass(frozen=True)
class Part:
    """One variable of a model. ``functions`` and ``given`` have the same keys: parameter names."""

    name: str
    distribution: str = "none"
    functions: dict[str, str] = field(default_factory=dict)
    given: dict[str, str] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    method: str = "likelihood"  # or "moments" or "quantiles"
    width: float | None = None  # of the intervals that this variable is cut into, or else
    number: int | None = None  # how many there are
    min_points: int = 20
    weighted: bool = False
    attrs: dict[str, str] = field(default_factory=dict)  # units, long_name and standard_name
    role: Role | None = None

    @property
    def family(self) -> Distribution:
        return DISTRIBUTIONS[self.distribution]

    def coefficients(self, parameter: str) -> list[str]:
        """Name the variables of a fit that hold one parameter."""
        stem = f"{self.name}_{parameter}"
        if parameter not in self.functions:
            return [stem]
        return [f"{stem}_{letter}" for letter in FUNCTIONS[self.functions[parameter]].coefficients]


def labels_kept(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """Pick the attributes of a variable that a model keeps."""
    return {key: str(attrs[key]) for key in ("units", "long_name", "standard_name") if key in attrs}


@dataclass(frozen=True)
class Model:
    """The variables of a model. Each is conditional only on variables before it.

    In the model "pca" the distributions are those of two ``components``, and not of the variables.
    """

    parts: tuple[Part, ...]
    components: tuple[Part, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    @property
    def chain(self) -> tuple[Part, ...]:
        """List what has the distributions."""
        return self.components or self.parts

    @cached_property
    def coefficients(self) -> list[str]:
        """Name every variable of a fit that ``Fitted`` needs, in the order it takes them."""
        names = []
        for part in self.chain:
            for parameter in part.family.parameters:
                names += part.coefficients(parameter)
        if self.components:
            names += ROTATION
        for part in (*self.parts, *self.components):
            names += [f"{part.name}_min", f"{part.name}_max"]
        return names

    def part(self, name: str) -> Part:
        return next(part for part in (*self.parts, *self.components) if part.name == name)

    def having(self, role: Role) -> int | None:
        """Give the position of the only variable with a role."""
        found = [k for k, part in enumerate(self.parts) if part.role == role]
        return found[0] if len(found) == 1 else None

    def to_json(self) -> str:
        parts = [dataclasses.asdict(part) for part in self.parts]
        parts += [dataclasses.asdict(part) | {"is_component": True} for part in self.components]
        return json.dumps(parts)


def to_components(model: Model, numbers: Mapping[str, Numbers], values: Values) -> Any:
    """Give values by the names of ``model.chain``."""
    if not model.components:
        return values
    w1, w2, shift = (numbers[name] for name in ROTATION)
    height, period = (values[name] for name in model.names)
    return {"c1": w1 * height + w2 * period, "c2": w2 * height - w1 * period + shift}


class Fitted:
    """A model with its numbers. Call it under ``np.errstate(all="ignore")``, as map_cells does.

    ``coefficients`` is ``(..., len(model.coefficients))``, and its leading axes broadcast against
    the values. Values are given by variable name. Where a parameter is invalid, results are NaN.
    """

    def __init__(self, model: Model, coefficients: np.ndarray) -> None:
        self.model = model
        self.numbers = dict(zip(model.coefficients, np.moveaxis(coefficients, -1, 0), strict=True))

    def parameters(self, part: Part, values: Values) -> dict[str, Numbers]:
        """Evaluate the parameters of one variable, given the values of those it depends on."""
        found: dict[str, Numbers] = {}
        for name in part.family.parameters:
            numbers = [self.numbers[key] for key in part.coefficients(name)]
            value = numbers[0]
            if name in part.functions:
                value = FUNCTIONS[part.functions[name]].evaluate(values[part.given[name]], *numbers)
            if part.functions.get(name) == "alpha3":
                value = value / MEDIAN_BASE ** (1 / found["shape"])
            found[name] = np.where(is_valid(name, value), value, np.nan)
        return found

    def score(self, part: Part, values: Values) -> Numbers:
        """Give the normal score of one variable, conditional on those it depends on."""
        return part.family.score(values[part.name], self.parameters(part, values))

    def never_negative(self, part: Part) -> Any:
        """Tell whether the data of a variable, or else its role, rules out negative values."""
        lowest = self.numbers[f"{part.name}_min"]
        return np.where(np.isnan(lowest), part.role is not None, lowest >= 0)

    def ceiling(self, part: Part) -> Numbers:
        """Give the highest plausible value of a variable."""
        lowest, highest = (self.numbers[f"{part.name}_{end}"] for end in ("min", "max"))
        return ceiling(part.role, part.attrs, lowest, highest)

    def value(self, part: Part, score: Numbers, values: Values) -> Numbers:
        """Give the value at a normal score. A location just below zero gives calm, not less."""
        parameters = self.parameters(part, values)
        found = part.family.value(score, parameters)
        if part.distribution != "Weibull_3p" or not (parameters["loc"] < 0).any():
            return found
        score_of_zero = part.family.score(0.0, parameters)
        is_slight = self.never_negative(part) & (score_of_zero <= _MOST_BELOW_ZERO)
        return np.where(is_slight & (found <= 0), _NEXT_TO_ZERO, found)

    def from_scores(self, scores: Sequence[Numbers]) -> dict[str, Numbers]:
        """Map independent normal scores to the values of the variables (inverse Rosenblatt)."""
        values: dict[str, Numbers] = {}
        for part, score in zip(self.model.chain, scores, strict=True):
            values[part.name] = self.value(part, score, values)
        if not self.model.components:
            return values
        w1, w2, shift = (self.numbers[name] for name in ROTATION)
        c1, c2 = values["c1"], values["c2"] - shift
        rotated = np.maximum(w1 * c1 + w2 * c2, 0), w2 * c1 - w1 * c2
        return dict(zip(self.model.names, rotated, strict=True))

    def in_chain(self, values: Values) -> Any:
        """Turn values of the variables into those that ``score`` and ``log_density`` take."""
        return to_components(self.model, self.numbers, values)

    def log_density(self, part: Part, values: Values) -> Numbers:
        """Give the log density of one variable, conditional on those it depends on."""
        return part.family.log_density(values[part.name], self.parameters(part, values))
