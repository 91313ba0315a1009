"""Columns as tables have them, each with the role and treatment that it should get."""

import itertools
import string

import numpy as np
import pandas as pd

ROWS = 400
_RANDOM = np.random.default_rng(0)
_WORDS = ["".join(own).title() for own in itertools.permutations(string.ascii_lowercase[:7], 4)]


def drawn(*values):
    return _RANDOM.choice(np.array(values, object), ROWS)


def whole(low, high):
    return _RANDOM.integers(low, high, ROWS)


def spoilt(values, *marks):
    values = np.array(values, object)
    values[: 4 * len(marks)] = np.repeat(np.array(marks, object), 4)
    return values


def days(pattern):
    return pd.to_datetime(whole(0, 9000), unit="D").strftime(pattern)


IDENTIFIERS = {
    "Patient No.": whole(1, 150),
    "HHID": whole(1, 150),
    "customerKey": whole(1, 30),
    "orderId": whole(1, 5000),
    "item_id": whole(1, 5000),
    "counter": _RANDOM.permutation(ROWS),
    "badge_number": _RANDOM.choice(3000, ROWS, False),
    "card": whole(4 * 10**17, 5 * 10**17),
    "dialled": 5_550_100_000 + whole(1, 30),
    "contact": [f"p{number}@example.org" for number in whole(1, 30)],
    "reach": [f"+1 555 010 {number:04}" for number in whole(1, 30)],
    "seen_from": [f"192.0.2.{number}" for number in whole(1, 30)],
    "Surname": drawn(*_WORDS[:10]),
    "home_address": drawn(*_WORDS[:10]),
    "SHOPNAME": drawn(*_WORDS[:70]),
    "kunde": [f"{_WORDS[number]} {_WORDS[-number]}" for number in whole(1, 30)],
    "Reports To": drawn(*(f"{word} {word[::-1].title()}" for word in _WORDS[:6])),
    "seen_by": drawn(*(f"Dr {word}" for word in _WORDS[:6])),
    "token": [f"t{number}" for number in range(ROWS)],
}
CATEGORIES = {
    "smoker": whole(0, 2),
    "v17": whole(1, 5),
    "occupation": whole(100, 120),
    "clinic_id": whole(1, 12),
    "age_group": whole(1, 12),
    "month": whole(1, 13),
    "has_phone": drawn("yes", "no"),
    "country_name": drawn(*_WORDS[:25]),
    "term": drawn("36 months", "60 months"),
    "band": drawn("18-24", "25-64", "65+"),
    "answer": drawn("yes", "no", "?", "NA", None),
    "Kostenstelle": 100 * whole(41, 55),
    "is_late": drawn(True, False),
}
NUMBERS = {
    "age": whole(18, 90),
    "children": whole(0, 5),
    "weight": _RANDOM.normal(75, 12, ROWS).round(1),
    "birth_weight": whole(2000, 4500),
    "citric acid": _RANDOM.random(ROWS),
    "phone_calls": whole(0, 300),
    "income": whole(10_000, 90_000),
    "temperature": whole(-9, 30),
    "rating": whole(-1, 2),
    "rooms_per_person": whole(1, 12),
    "hhsize": whole(1, 7),
    "founded": whole(1990, 2010),
    "hours": whole(1, 100),
}
UNUSED = {
    "year": np.full(ROWS, 2020),
    "nothing": [None] * ROWS,
    "hardly": [1.5, 2.5] + [None] * (ROWS - 2),
    "comments": [f"said {number}" for number in whole(0, 300)],
    "employer": np.resize(_WORDS[:70], ROWS),
    "customer": drawn("new", "returning", "lapsed"),
    "cluster_weight": _RANDOM.random(ROWS),
    "dose": ["12 kg", *whole(0, 300)[1:]],
    "wgt_with_zeros": whole(0, 20),
    "ratio": [np.inf, *np.arange(1, ROWS) / 7],
}
OTHERS = {
    "zipCode": [f"0{number}" for number in whole(1000, 9999)],
    "nace": drawn(47.11, 47.19, 62.01, 62.02),
    "born": days("%d.%m.%Y"),
    "hired": days("%Y%m%d").astype(int),
    "diagnosis": drawn("a", "b", "c", "d"),
    "gender": drawn("f", "m"),
    "sample_weight": _RANDOM.uniform(10, 90, ROWS),
    "benefit": whole(100, 900) * (_RANDOM.random(ROWS) < 0.4),
    "pay": spoilt(whole(1000, 9000), 999_998, 999_999),
    "level": spoilt(_RANDOM.normal(20, 3, ROWS).round(2), -200),
    "waited": spoilt(whole(1, 50), "Unknown", "refused"),
    "years": spoilt(whole(1, 90), "90+"),
    "left": spoilt(days("%Y-%m-%d"), "9999-12-31"),
}
ALL = IDENTIFIERS | CATEGORIES | NUMBERS | UNUSED | OTHERS


def frame(*names):
    return pd.DataFrame({name: ALL[name] for name in names}).infer_objects()
