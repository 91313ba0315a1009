"""Write the sample tables next to this script. Nobody in them exists."""

from pathlib import Path

import numpy as np
import pandas as pd

PEOPLE = 3000
REGIONS = {"north": 0.22, "east": 0.18, "south": 0.35, "west": 0.25}
# For each level: its share of people, and how it multiplies pay.
EDUCATION = {
    "basic": (0.17, 0.75),
    "secondary": (0.33, 0.9),
    "vocational": (0.22, 1.0),
    "bachelor": (0.18, 1.3),
    "master": (0.10, 1.6),
}
# For each diagnosis: its odds against none at age 50, and how they grow with ten years of age.
DIAGNOSES = {
    "none": (1.0, 1.0),
    "asthma": (0.25, 0.9),
    "back pain": (0.45, 1.2),
    "diabetes": (0.2, 1.6),
    "hypertension": (0.45, 1.7),
    "migraine": (0.25, 0.8),
}


def make_people(random: np.random.Generator) -> pd.DataFrame:
    age = np.rint(18 + 72 * random.beta(1.7, 2.4, PEOPLE))
    is_female = random.random(PEOPLE) < 0.51
    height = np.where(is_female, 165, 178) - 0.08 * (age - 45) + random.normal(0, 6.5, PEOPLE)
    body_mass_index = (22.5 + 0.06 * age) * random.lognormal(0, 0.15, PEOPLE)
    shares, pay = np.transpose(list(EDUCATION.values()))
    level = random.choice(len(EDUCATION), PEOPLE, p=shares)
    hours = make_hours(random, age)
    people = pd.DataFrame(
        {
            "person_id": [f"P{number:06}" for number in random.choice(10**6, PEOPLE, False)],
            "age": age.astype(int),
            "sex": np.where(is_female, "female", "male"),
            "region": random.choice(list(REGIONS), PEOPLE, p=list(REGIONS.values())),
            "education": np.array(list(EDUCATION))[level],
            "height_cm": np.rint(height).astype(int),
            "weight_kg": np.round(body_mass_index * (height / 100) ** 2, 1),
            "hours_per_week": hours.astype(int),
            "income": pd.array(make_income(random, age, hours, pay[level]), "Int64"),
            "last_visit": np.datetime64("2024-01-01") + random.integers(0, 730, PEOPLE),
            "diagnosis": make_diagnoses(random, age),
        }
    )
    people["last_visit"] = people["last_visit"].dt.date
    people.loc[random.random(PEOPLE) < 0.01, "income"] = pd.NA
    return people


def make_hours(random: np.random.Generator, age: np.ndarray) -> np.ndarray:
    works = random.random(PEOPLE) < np.interp(age, [18, 26, 58, 68, 75], [0.5, 0.88, 0.85, 0.1, 0])
    contract = random.choice([20, 30, 38, 40], PEOPLE, p=[0.12, 0.13, 0.25, 0.5])
    overtime = np.where(random.random(PEOPLE) < 0.3, random.poisson(5, PEOPLE), 0)
    return works * (contract + overtime)


def make_income(
    random: np.random.Generator, age: np.ndarray, hours: np.ndarray, pay: np.ndarray
) -> np.ndarray:
    wage = np.interp(age, [18, 35, 55, 90], [13, 22, 25, 22]) * pay
    support = np.where(age >= 65, 21_000 * pay, 9_000)
    usual = np.where(hours > 0, 52 * hours * wage, support)
    return np.round(usual * random.lognormal(0, 0.3, PEOPLE), -1)


def make_diagnoses(random: np.random.Generator, age: np.ndarray) -> list[str]:
    odds_at_50, growth = np.transpose(list(DIAGNOSES.values()))
    odds = odds_at_50 * growth ** ((age[:, None] - 50) / 10)
    return [random.choice(list(DIAGNOSES), p=row / row.sum()) for row in odds]


def make_clinic_export(random: np.random.Generator, people: pd.DataFrame) -> str:
    """Visits as a practice's software might save them, with all that a first run trips over."""
    count = len(people)
    numbers = random.choice(np.arange(10_000, 100_000), count, False)
    patients = pd.DataFrame(
        {
            "patient_no": numbers,
            "email": [f"p{number}@example.org" for number in random.permutation(numbers)],
            "zip": random.choice(["01067", "01069", "01097", "01099", "04103", "04109"], count),
            "sex": np.where(people["sex"] == "female", 2, 1),
            "age": people["age"],
            "income": people["income"].mask(random.random(count) < 0.05, 999_999),
        }
    )
    rows = np.append(np.arange(count), random.choice(count, count // 4))
    visits = patients.iloc[random.permutation(rows)].assign(diagnosis=people["diagnosis"])
    days = random.integers(3, 15, len(visits))
    visits["sick_days"] = np.where(random.random(len(visits)) < 0.6, 0, days)
    notes = [
        f"call back on extension {number}" for number in random.integers(100, 999, len(visits))
    ]
    visits["note"] = np.where(random.random(len(visits)) < 0.1, notes, "")
    return "Visits, first quarter\n\n" + visits.to_csv(sep=";", index=False, lineterminator="\n")


def make_figure_1(min_size: int = 5, distance: int = 10) -> pd.DataFrame:
    """Two sites, each one record short of a cluster."""
    return pd.DataFrame({"position": np.repeat([0, distance], min_size - 1)})


if __name__ == "__main__":
    folder = Path(__file__).parent
    people = make_people(np.random.default_rng(0))
    people.to_csv(folder / "people.csv", index=False, lineterminator="\n")
    people.to_parquet(folder / "people.parquet", index=False)
    export = make_clinic_export(np.random.default_rng(1), people[:600])
    (folder / "clinic.csv").write_bytes(export.encode())
    make_figure_1().to_csv(folder / "figure1.csv", index=False, lineterminator="\n")
