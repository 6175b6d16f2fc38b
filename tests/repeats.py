"""Long tests that repeat a quicker one on another seed, model, network or layout of Ray."""

import re

REPEATS = re.compile(
    "|".join(
        [
            r"test_defaults_beat_the_paper\[(anaheim|sioux).*-[12]\]",
            r"test_workers_share_the_starts_and_repeat_themselves",
            r"test_published_scores_with_the_authors_delta_and_the_default\[(hearn-toll-3|sioux-falls-toll)-ct",
            r"test_iterates_are_feasible_and_the_global_methods_agree\[(?!capacity bounds|autonomy|revenue)",
            r"test_chains_share_the_budget_by_their_work|test_da_on_sioux_falls",
            r"test_an_interrupted_sweep_resumes|test_silmd_killed_and_resumed",
            r"test_workers_compose_with_shards|test_three_torch_shards_agree|test_a_shard_killed_inside_gloo",
            r"test_workers_appraise_as_one_process_does",
            r"test_it_matches_enumeration\[[12]-keys[01]",
            r"test_a_named_scenario_equals_its_file_and_loads_without_warnings\[(austin|berlin|chicago-[tc])",
            r"test_sab.py::test_sioux_falls\[extreme",
            r"test_the_answer_and_every_bound_agree_with_enumeration\[[1-9]",
            r"test_toll_scores_in_any_units\[barcelona",
            r"test_gradcheck\[trucks-unrolled",
            r"test_shards_outlive_a_node_with_no_room_to_spare",
            r"test_two_hosts.py",
            r"test_a_sweep_of_sioux_falls_beats_the_defaults_and_the_paper",
            r"test_the_sweep_example_runs",
            r"test_the_mean_over_draws_is_the_same_on_ray",
            r"test_a_pages_examples_run_in_order\[(scaling|baselines)",
        ]
    )
)
