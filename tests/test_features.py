"""Each feature, and mixes of them, against the time-expanded oracle."""

import instances
import pytest
import trials

WHOLE_TIMES = [name for name in instances.FEATURES if name != "map"]


@pytest.mark.parametrize("feature", WHOLE_TIMES)
@pytest.mark.parametrize(("seed", "dispatch"), list(enumerate(["joint", "rolling", "paper"], 20)))
def test_each_feature_alone(feature, seed, dispatch):
    trials.against_the_oracle(instances.small_town(seed, feature), dispatch)


@pytest.mark.parametrize("seed", range(20))
def test_mixes_of_features(seed):
    town = instances.small_town(seed, *instances.any_mix(seed, WHOLE_TIMES))
    trials.against_the_oracle(town, reversal=seed % 4 > 0, partial=seed % 2 > 0)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_on_a_map_holds_by_the_unrounded_times(seed):
    town = instances.small_town(seed, "map", *instances.any_mix(seed, ["lanes", "departures", "by_road"]))
    trials.against_the_oracle(town, proven=False)
