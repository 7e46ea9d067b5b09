from .fuzzer import Fuzzer


def test_mutated_inputs_are_decoded_or_refused():
    fuzzer = Fuzzer()
    outcomes = {fuzzer.run(number) for number in range(900)}
    for attempt in ("damaged_file", "damaged_pack", "damaged_clip", "damaged_source"):
        assert {(attempt, "decoded"), (attempt, "refused")} <= outcomes
    assert ("extreme_file", "decoded") in outcomes
