"""Group numbers, against pandas' own."""

import numpy as np
import pandas as pd

from elasticities.basics.categories import group_numbers


def test_a_missing_label_is_a_group_of_its_own_and_sorts_last():
    rng = np.random.default_rng(0)
    labels = pd.DataFrame({key: rng.choice(["a", "b", None], 200) for key in "xy"}, dtype="str")
    numbers = group_numbers(labels.astype("category"), ["x", "y"])
    expected = labels.groupby(["x", "y"], dropna=False).ngroup()
    assert np.unique(numbers, return_inverse=True)[1].tolist() == expected.tolist()
