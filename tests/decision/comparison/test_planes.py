"""The cost-effectiveness and equity impact planes."""

from support import small_analysis


def test_without_a_decision_or_health_the_planes_are_listed_as_left_out():
    results = small_analysis("public_cost,new,each,,9,,gamma,,,1\ndeaths,new,each,,5", decision=None).run(20)
    reasons = results.left_out.set_index("table")["reason"]
    assert set(reasons[["plane", "quadrants"]]) == {"Add [decision], with a threshold."}
