"""One entry of `plots:`."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Style = Literal["line", "scatter", "steps", "fill", "cdf", "ccdf", "heatmap", "picture"]
Scale = Literal["log", "linear"]
Theory = Literal[
    "bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam", "1024qam", "4096qam", "dbpsk", "dqpsk", "d8psk", "d16psk"
]

SNR_AXES = ("ebn0_db", "esn0_db", "snr_db")


class Section(BaseModel):
    """A part of a flowgraph file."""

    model_config = ConfigDict(extra="forbid", defer_build=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _read_as_written(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        choices = ("style", "x_scale", "y_scale", "theory")
        return {key: _lowered(value) if key in choices else value for key, value in given.items() if value is not None}


def _lowered(value: Any) -> Any:
    if isinstance(value, list):
        return [_lowered(item) for item in value]
    return value.lower().replace("-", "") if isinstance(value, str) else value


class _Shape(Section):
    label: str = ""
    kind: str = ""  # shapes of one kind look alike, and the legend names it


class PictureLine(_Shape):
    x: list[float] = Field(min_length=2)
    y: list[float] = Field(min_length=2)

    @model_validator(mode="after")
    def _is_paired(self) -> Self:
        if len(self.x) != len(self.y):
            raise ValueError("a line needs as many y as x")
        return self


class PicturePoint(_Shape):
    x: float
    y: float
    note: str = ""


class Picture(Section):
    """The metric that a plot of style `picture` draws. One unit is about the room that a label needs."""

    title: str = ""
    lines: list[PictureLine] = Field([], max_length=2000)
    points: list[PicturePoint] = Field([], max_length=2000)


class Curve(Section):
    x: str | None = Field(None, description="A parameter or block.metric; by default the plot's x")
    y: str = Field(description="block.metric")
    label: str | None = Field(None, description="The name in the legend")
    style: Style | None = Field(None, description="By default the plot's style")
    where: dict[str, Any] = Field({}, description="Draw only the points with these parameter values")


class Plot(Section):
    name: str | None = Field(None, pattern=r"^\w[\w.-]{0,79}$", description="The name of its files, without extension")
    title: str | None = Field(None, description="Shown above the plot")
    x: str | None = Field(None, description="A parameter or block.metric; by default the longest sweep")
    y: str | list[str] = Field([], description="block.metric, or a list of them")
    labels: list[str] = Field([], description="A name in the legend for each y")
    curves: list[Curve] = Field([], description="Curves with settings of their own")
    x_label: str | None = Field(None, description="The text under the x axis")
    y_label: str | None = Field(None, description="The text beside the y axis")
    x_scale: Scale | None = Field(None, description="By default log if the values are spaced that way")
    y_scale: Scale | None = Field(None, description="By default log for error rates")
    x_range: tuple[float, float] | None = Field(None, description="The ends of the x axis")
    y_range: tuple[float, float] | None = Field(None, description="The ends of the y axis")
    style: Style = Field("line", description="How the points are drawn")
    square: bool = Field(False, description="Equal scales and a panel for each curve, as constellations need")
    theory: Theory | list[Theory] = Field([], description="Add the closed form for these modulations, uncoded in AWGN")
    where: dict[str, Any] = Field({}, description="Draw only the points with these parameter values")

    @model_validator(mode="after")
    def _has_curves(self) -> Self:
        if not self.y and not self.curves:
            raise ValueError("a plot needs y or curves")
        if self.labels and len(self.labels) != len(self.all_curves()) - len(self.curves):
            raise ValueError("a plot needs as many labels as it has y")
        if self.theory and self.x not in (None, *SNR_AXES):
            raise ValueError("theory is drawn against ebn0_db, esn0_db or snr_db")
        styles = {curve.style for curve in self.all_curves()}
        for style in styles & {"cdf", "ccdf", "heatmap", "picture"} if len(styles) > 1 else ():
            raise ValueError(f"the style {style} cannot share a plot with another")
        for scale, ends in ((self.x_scale, self.x_range), (self.y_scale, self.y_range)):
            if ends and (ends[0] == ends[1] or (scale == "log" and min(ends) <= 0)):
                raise ValueError("a range needs two different ends, above 0 on a log axis")
        return self

    def all_curves(self) -> list[Curve]:
        """Every curve, with the plot's own settings filled in."""
        names = [self.y] if isinstance(self.y, str) else self.y
        labels = dict(enumerate(self.labels))
        curves = [Curve(y=name, label=labels.get(index)) for index, name in enumerate(names)] + self.curves  # type: ignore[call-arg]
        return [
            c.model_copy(update={"x": c.x or self.x, "style": c.style or self.style, "where": self.where | c.where})
            for c in curves
        ]
