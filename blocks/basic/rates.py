"""The sample rate of a stream that may not state one."""

import math

from plcflow import Stream


def rate_of(stream: Stream, given: float | None, parameter: str) -> float:
    """The stream's rate, or else the one in this parameter. They must agree if there are both."""
    if given and stream.sample_rate and not math.isclose(given, stream.sample_rate):
        raise ValueError(f"{parameter} is {given:.12g}, but the stream's is {stream.sample_rate:.12g}")
    if not (rate := stream.sample_rate or given):
        raise ValueError(f"the stream has no sample rate; give {parameter} here, or sample_rate on the modulator")
    return rate
