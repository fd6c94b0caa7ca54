"""A run does not remember the last one's options, and says what that lets out."""

import pytest


@pytest.fixture
def trial(study):
    study.table("t", patient_id=["P001", "P002"], hiv=["0", "1"], weight=["61", "82"])
    study.table("u", patient_id=["P001", "P002"], dose=["1", "2"])
    return study


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"posture": "safe_harbor"}, "now date_shift. The last run's was safe_harbor."),
        ({"rules": "columns: {hiv: drop}"}, "not by the last run: t.hiv."),
        ({"rules": "tables: {u: {skip: true}}"}, "not by the last run: the table u."),
        ({"rules": "columns: {weight: {action: generalize, width: 10}}"}, "none now: t.weight."),
        ({"rules": "gates: {sensitive: [hiv]}"}, "but not now: t.hiv."),
    ],
)
def test_a_forgotten_option_is_pointed_out(trial, options, note):
    trial.publish(**options)
    change, advice = trial.publish().warnings
    assert change.endswith(note) and str(trial.zones.rules) in advice


def test_the_same_options_give_no_note(trial):
    rules = "columns: {hiv: drop, weight: keep}\ngates: {sensitive: [dose]}"
    assert not trial.publish(rules).warnings
    assert not trial.publish(rules, force=True).warnings
