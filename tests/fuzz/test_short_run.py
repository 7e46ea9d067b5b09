from collections import Counter
from random import Random
from unittest.mock import patch

from csccodec.kernels import _native

from .differential import DifferentialFuzzer
from .frames import decode_noise, pack_for_frames
from .fuzzer import Fuzzer


def test_mutated_inputs_are_decoded_or_refused():
    fuzzer = Fuzzer()
    outcomes = {fuzzer.run(number) for number in range(900)}
    for seed in "file", "pack", "clip", "source", "golden_file", "embedded_pack", "atom_change":
        assert {(f"damaged_{seed}", "decoded"), (f"damaged_{seed}", "refused")} <= outcomes
    assert {(f"extreme_{seed}", "decoded") for seed in ("file", "pack", "frame", "template")} <= outcomes


def test_random_frames_reach_the_guided_kernels_and_serve_as_references():
    guided, guide, pack = Counter(), _native.model2.Level.guide, pack_for_frames(0)

    def count(level, guides, *others):
        guided[len(guides) // 2] += 1
        guide(level, guides, *others)

    with patch.object(_native.model2.Level, "guide", count):
        clips = [decode_noise(Random(seed), pack) for seed in range(40)]
    assert guided.keys() == {1, 2}  # planes: luma, and chroma
    moved = [{frame.number: frame for frame in clip if frame.cells is not None} for clip in clips]
    assert any(number + frame.distances[0] in clip for clip in moved for number, frame in clip.items())


def test_the_product_and_the_plain_decoder_agree_on_mutated_pictures():
    fuzzer = DifferentialFuzzer()
    assert {"decoded alike", "refused by both"} <= {fuzzer.run(number) for number in range(60)}
