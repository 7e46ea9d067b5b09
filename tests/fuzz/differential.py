"""Feed mutated pictures to the product and to the plain decoder of tests/spec, which must agree on each.

Input number n is the same on every run, so `--first n --count 1` repeats a failure.
"""

import argparse
import random
from collections import Counter

import csccodec
from csccodec.container.chunks import is_clip
from csccodec.core.errors import LimitError
from tests.fuzz.golden import GoldenFuzzer
from tests.golden.test_plain_decoder import summarise_picture as summarise_plain
from tests.spec.decoder import decode
from tests.spec.packs import read_pack
from tests.spec.refusals import Refused
from tools.golden.manifest import ROOT, names_in
from tools.golden.summary import summarise_picture

MOST_PIXELS = 1200  # the plain decoder is slow


class DifferentialFuzzer(GoldenFuzzer):
    def __init__(self):
        super().__init__(["pictures"], MOST_PIXELS)
        paths = [*(ROOT / name for name in names_in("bases")), *self.packs.values()]
        self.plain_packs = [read_pack(path.read_bytes()) for path in paths]

    def run(self, number):
        """What both made of the input."""
        rng = random.Random(number)
        attempts = self.damaged_golden_file, self.damaged_embedded_pack, self.damaged_atom_change
        rng.choices(attempts, (16, 3, 1))[0](rng)
        return self.outcome

    def decode(self, rng, data, pack):
        try:
            found = summarise_picture(data, basis=pack, max_pixels=4 * MOST_PIXELS)
        except csccodec.CscError as error:
            found = None
            if is_clip(data) or (isinstance(error, LimitError) and "max_pixels" in str(error)):
                self.outcome = "passed over"
                return
        try:
            plain = summarise_plain(decode(data, self.plain_packs, set()))
        except Refused:
            plain = None
        if (
            plain and found
        ):  # the product passes over a peak that makes no sense, and fields that it does not know
            plain["metadata"] = {
                n: value for n, value in plain["metadata"].items() if int(n) < 17 or n in found["metadata"]
            }
        assert found == plain, f"the product gives {found}, and the plain decoder {plain}"
        self.outcome = "decoded alike" if found else "refused by both"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    fuzzer, outcomes = DifferentialFuzzer(), Counter()
    for number in range(arguments.first, arguments.first + arguments.count):
        try:
            outcomes[fuzzer.run(number)] += 1
        except AssertionError as error:
            outcomes["DISAGREED ON"] += 1
            print(f"input {number}: {error}", flush=True)
    print(*(f"{total:8,} {outcome}" for outcome, total in outcomes.items()), sep="\n")
    raise SystemExit("DISAGREED ON" in outcomes)
