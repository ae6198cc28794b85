"""An OpenHTF test of limit-checked measurements, written to a JSON record.

Arguments: the number of phases, and of measurements in each.
"""

import sys
from typing import Any

import openhtf as htf
from openhtf.output.callbacks import json_factory

phases, count = int(sys.argv.pop(1)), int(sys.argv.pop(1))


def phase(number: int) -> Any:
    names = [f"level_{number}_{index}" for index in range(count)]

    def measure(test: Any) -> None:
        for name in names:
            test.measurements[name] = -50.0

    return htf.measures(*(htf.Measurement(name).in_range(maximum=-40) for name in names))(measure)


test = htf.Test(*(phase(number) for number in range(phases)))
test.add_output_callbacks(json_factory.OutputToJSON("openhtf.json"))
sys.exit(0 if test.execute(lambda: "unit") else 1)
