from .differential import DifferentialFuzzer
from .fuzzer import Fuzzer


def test_mutated_inputs_are_decoded_or_refused():
    fuzzer = Fuzzer()
    outcomes = {fuzzer.run(number) for number in range(900)}
    for seed in "file", "pack", "clip", "source", "golden_file", "embedded_pack", "atom_change":
        assert {(f"damaged_{seed}", "decoded"), (f"damaged_{seed}", "refused")} <= outcomes
    assert {(f"extreme_{seed}", "decoded") for seed in ("file", "pack", "frame", "template")} <= outcomes


def test_the_product_and_the_plain_decoder_agree_on_mutated_pictures():
    fuzzer = DifferentialFuzzer()
    assert {"decoded alike", "refused by both"} <= {fuzzer.run(number) for number in range(60)}
