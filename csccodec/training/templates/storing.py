"""Templates while a pack trains. A lossy one needs its pack's tables, so it is coded again at the end."""

import time
from dataclasses import replace
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.basis.templates import MAX_TEMPLATE_BYTES, MAX_TEMPLATES, Template
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.coding.payloads.lossy import read_payload, write_payload
from csccodec.coding.payloads.prediction import decode_template
from csccodec.coding.rate.tuning import Tuning
from csccodec.coding.search.efforts import chosen_effort, make_payload, search
from csccodec.coding.search.source import analyse
from csccodec.core.notices import notify
from csccodec.media.files.scratch import scratch_file
from csccodec.runtime import Executor

_EFFORT = chosen_effort(2, fast_decode=True)  # a lone file's decoder must decode its template too
_FINEST_STEP, _STEPS_A_NOISE = 2.5, 1.5


class Candidate(NamedTuple):
    samples: np.ndarray
    step: float
    template: Template
    seconds: float


class TemplateStore:
    """`pack` holds the templates so far. Their exact samples wait on disk."""

    def __init__(self, pack: Pack) -> None:
        self.pack, self.seconds = replace(pack, templates=()), 0.0
        self._kept: list[Candidate] = []
        for template in pack.templates:
            began, samples = time.monotonic(), decode_template(template, pack, 1)
            step = (
                0
                if template.is_lossless
                else read_payload(template.payload, pack, template.shape).quantiser.step
            )
            self.add(Candidate(samples, step / STEP_ONE, template, 4 * (time.monotonic() - began)))

    def coded(self, samples: np.ndarray, noise: float) -> Candidate:
        """With an error well under the pictures' `noise`, in 8-bit levels. If they have none, it is exact."""
        began, step = time.monotonic(), noise and max(_STEPS_A_NOISE * noise, _FINEST_STEP)
        return Candidate(samples, step, _template(samples, step, self.pack), time.monotonic() - began)

    def add(self, candidate: Candidate) -> bool:
        """False if there is no room, with some to spare for other tables."""
        templates = *self.pack.templates, candidate.template
        if (
            len(templates) > MAX_TEMPLATES
            or 1.25 * sum(len(each.payload) for each in templates) > MAX_TEMPLATE_BYTES
        ):
            notify("a scene gets no template, since the pack is full: train a pack on fewer scenes")
            return False
        with scratch_file() as file:
            file.write(np.ascontiguousarray(candidate.samples).data)
            file.flush()
            on_disk = np.memmap(file, candidate.samples.dtype, "r", shape=candidate.samples.shape)
        self._kept.append(candidate._replace(samples=on_disk))
        self.pack, self.seconds = replace(self.pack, templates=templates), self.seconds + candidate.seconds
        return True

    def added_to(self, pack: Pack, executor: Executor) -> Pack:
        jobs = (partial(_template, np.array(each.samples), each.step, pack) for each in self._kept)
        return replace(pack, templates=tuple(executor.map(call, jobs)))


def _template(samples: np.ndarray, step: float, pack: Pack) -> Template:
    shape = samples.shape[0], samples.shape[1], samples.shape[2]
    if not step:
        return Template(shape, samples.dtype, True, encode_lossless(samples, effort=5, threads=1))
    source = analyse(samples)
    tuning = Tuning(source, len(pack.levels), "psnr")
    found = search(source, pack, tuning.quantiser(step), _EFFORT, tuning.sparsity, 1)
    return Template(shape, samples.dtype, False, write_payload(make_payload(source, found, _EFFORT, 1)))
