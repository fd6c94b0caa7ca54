"""Invented messages."""

import random
from typing import Any

FIRST_NAMES = ["Maria", "James", "Priya", "Tomasz", "Aisha", "Daniel", "Ingrid", "Kenji"]
LAST_NAMES = ["Okafor", "Lindqvist", "Ramirez", "Nguyen", "Kowalski", "Haddad", "Brennan"]


def message(seed: int) -> dict[str, Any]:
    """About 200 characters with four identifiers. The record and phone numbers are always new."""
    draw = random.Random(seed)
    name = f"{draw.choice(FIRST_NAMES)} {draw.choice(LAST_NAMES)}"
    content = (
        f"Is metformin 500 mg still right for {name}, "
        f"MRN {4_000_000 + seed}, seen on March {draw.randint(1, 28)}, 2024 with an eGFR of 41 and "
        f"an HbA1c of 8.9%? Please call back on (617) {200 + seed // 10_000}-{seed % 10_000:04}."
    )
    return {"content": content, "metadata": {"channel": "web", "draft": seed % 3}}
