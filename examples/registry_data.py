"""Writes the made-up files of the `registry` example: targets/registry-*.csv.

    python3 examples/registry_data.py

The patients follow the model of studies/registry.yaml, which is restated here so that a fit to them checks oncocal
against something independent. Each coefficient is the true value of the parameter named beside it.
"""

import csv
import math
import random
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

TARGETS = Path(__file__).resolve().parent.parent / "targets"
PATIENTS = 3600
OPENS, LATER, CLOSES = date(2005, 1, 1), date(2015, 1, 1), date(2024, 12, 31)
YEAR = 365.25
STAGES = {"I": 0.40, "II": 0.35, "III": 0.25}
# An age within each band of the International Cancer Survival Standard 1, and the band's weight.
STANDARD_AGES = {40: 0.07, 50: 0.12, 60: 0.23, 70: 0.29, 80: 0.29}

ABSENT = 0.75  # start.primary.absent
START = {"I": 0.0, "II": 1.1, "III": 2.6, "decade": 0.3, "later": -0.6}  # start.feature.*, start.treatment.later
GROWTH_CONSTANT, GROWTH_SHAPE = -0.8, 1.2  # growth.constant, growth.shape
STEPS = [0, 4, 4, 4, 4]  # growth.step.*, from micro to symptomatic
DEATH_CONSTANT = 0.7  # death.constant

Hazards = dict[tuple[int, str, int], float]


def write(name: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    with (TARGETS / f"registry-{name}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


def life_table() -> Hazards:
    """Death rates by a five-year period's first year, sex and age: those of 2011, falling by 1.5% a year."""
    with (TARGETS / "us-2011.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if 15 <= int(row["age"]) < 100]
    return {
        (first, row["sex"], int(row["age"])): round(-math.log1p(-float(row["qx"])) * 0.985 ** (first + 2 - 2011), 5)
        for first in range(OPENS.year, CLOSES.year, 5)
        for row in rows
    }


def years_to_other_death(rng: random.Random, hazards: Hazards, sex: str, age: float, diagnosed: date) -> float:
    """Adds up the hazard at the attained age and year, day by day. Infinite if the patient outlives the export."""
    left = -math.log1p(-rng.random())
    for day in range((CLOSES - diagnosed).days):
        year = (diagnosed + timedelta(day)).year
        left -= hazards[year - year % 5, sex, min(int(age + day / YEAR), 99)] / YEAR
        if left < 0:
            return day / YEAR
    return math.inf


def years_to_cancer_death(rng: random.Random, stage: str, age: float, later: bool) -> float:
    def weibull(eta: float, shape: float) -> float:
        return math.pow(-math.log1p(-rng.random()) / math.exp(eta), 1 / shape)

    log_odds = math.log((1 - ABSENT) / ABSENT) + START[stage] + START["decade"] * (age - 65) / 10 + START["later"] * later
    if rng.random() < 1 / (1 + math.exp(log_odds)):
        return math.inf
    growing = sum(weibull(GROWTH_CONSTANT + step, GROWTH_SHAPE) for step in STEPS)
    return growing + weibull(DEATH_CONSTANT, 1)


def patients(hazards: Hazards) -> Iterator[list[object]]:
    # Only `random()` is used, as Python keeps its sequence the same in every version.
    rng = random.Random(2)
    for _ in range(PATIENTS):
        diagnosed = OPENS + timedelta(int(rng.random() * (CLOSES - OPENS).days))
        later = diagnosed >= LATER
        age = round(min(max(NormalDist(69 if later else 62, 12).inv_cdf(rng.random()), 20), 95))
        sex = "female" if rng.random() < 0.5 else "male"
        draw = rng.random()
        stage = "I" if draw < STAGES["I"] else "II" if draw < STAGES["I"] + STAGES["II"] else "III"
        death = min(years_to_cancer_death(rng, stage, age, later), years_to_other_death(rng, hazards, sex, age, diagnosed))
        lost = -math.log1p(-rng.random()) / 0.005
        followed = min(lost, (CLOSES - diagnosed).days / YEAR)
        last_contact = diagnosed + timedelta(round(min(death, followed) * YEAR))
        status = "Dead" if death <= followed else "Alive"
        yield [diagnosed, last_contact, status, age, sex[0].upper(), stage if rng.random() > 0.01 else ""]


def standard_population() -> Iterator[list[object]]:
    for age, weight in STANDARD_AGES.items():
        for sex in ["female", "male"]:
            for stage, share in STAGES.items():
                features = [(age - 65) / 10, int(stage == "II"), int(stage == "III")]
                yield [sex, age, 2020, *features, round(weight * share / 2, 5)]


def main() -> None:
    hazards = life_table()
    rates = ([f"{first}-{first + 4}", sex, age, f"{rate:.5f}"] for (first, sex, age), rate in hazards.items())
    write("life-table", "period,sex,age,rate", rates)
    write("export", "diagnosed,last_contact,status,age,sex,stage", sorted(patients(hazards), key=lambda row: str(row[0])))
    write("standard", "sex,age,diagnosed,decade,stage.II,stage.III,share", standard_population())


if __name__ == "__main__":
    main()
