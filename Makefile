PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml CMakeLists.txt $(shell find csccodec/kernels/src decoder/src decoder/include -type f)

.PHONY: demo decoder test test-aarch64 photo-pack text-pack gabor-pack video-pack bench fuzz clean need-data
.PHONY: test-decoder fuzz-decoder test-clang test-install test-release-1 wheel

demo: $(VENV)/installed
	$(BIN)/python -m benchmarks.demo

# The C library and cscdec. CMake is the system's, or else comes from PyPI.
CMAKE ?= $(if $(shell cmake --version 2>/dev/null),cmake,$(BIN)/cmake)
decoder: $(filter $(BIN)/cmake,$(CMAKE))
	$(CMAKE) -S . -B build/decoder -DCSC_PYTHON=OFF --log-level=WARNING
	MAKEFLAGS=--no-print-directory $(CMAKE) --build build/decoder --parallel $(shell getconf _NPROCESSORS_ONLN)

$(BIN)/cmake: | $(BIN)/pip
	$(BIN)/pip install -q cmake

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

include web/build.mk

test: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

# The web tests need Node 20 and Chromium.
test-decoder: decoder web $(VENV)/installed-dev $(VENV)/installed-browser
	CSC_TEST_BUILDS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q tests/decoder

test-aarch64: $(VENV)/installed
	PATH="$(abspath $(BIN)):$$PATH" tools/test_aarch64.sh

test-clang: $(VENV)/installed-dev
	PATH="$(abspath $(BIN)):$$PATH" tools/test_clang.sh

test-install: $(VENV)/installed wheel
	$(BIN)/python -m tools.check_installs

# RELEASE_1 is a virtual environment in which release 1 is installed.
test-release-1: $(VENV)/installed-video
	$(BIN)/python -m tools.check_release_1 "$(RELEASE_1)/bin/python"

wheel: web-module
	CSC_WEB="$(abspath $(WEB))" PYTHON="$(PYTHON)" tools/build_wheel.sh

# DATA is a folder of photographs, or for the text pack of screenshots. CLIPS is a folder of clips, for the video pack.
# A released pack never changes: to ship one of these, copy it to bases/ as the next generation, NAME-N.cscb.
PHOTOGRAPHS := Photographs: CID22 (Cloudinary), the CLIC 2025 validation set, and crops of camera JPEGs
photo-pack: need-data $(VENV)/installed
	$(BIN)/csc learn-basis "$(DATA)" -o build/photo-new.cscb -f --from photo-1 --thorough --keep-atoms --steps 1650 \
		--no-templates --notes "$(PHOTOGRAPHS)"

text-pack: need-data $(VENV)/installed
	$(BIN)/python -m tools.pages build/pages --count 100
	$(BIN)/csc learn-basis build/pages "$(DATA)" -o build/text-new.cscb -f --from text-1 --thorough --steps 2500 \
		--no-templates --notes "Documents and screenshots: pages rendered by tools/pages.py, and screenshots from open-source manuals"

gabor-pack: need-data $(VENV)/installed
	$(BIN)/python -m tools.gabor build/gabor.cscb
	$(BIN)/csc learn-basis "$(DATA)" -o build/gabor-new.cscb -f --from build/gabor.cscb --keep-atoms --steps 600 \
		--no-templates --notes "Gabor atoms. $(PHOTOGRAPHS)"

# Each further run starts from the last one's pack: make video-pack CLIPS=folder FROM=build/video-new.cscb
# The seed sets two camera clips aside: a screen recording is mostly graphics, and says little of the tables.
FROM ?= photo
video-pack: $(VENV)/installed-video
	@test -d "$(CLIPS)" || { echo "Name the folder of clips: make video-pack CLIPS=folder" >&2; exit 2; }
	$(BIN)/csc learn-basis "$(CLIPS)" -o build/video-next.cscb -f --from $(FROM) --thorough --steps 2700 --seed 1 \
		--notes "Key frames as photo. Motion: clips of sam2, androidx, Intel, imageio, Udacity and Spyder"
	mv build/video-next.cscb build/video-new.cscb

# DATA is laid out as docs/benchmarks.md says. A benchmark that fails does not stop the others.
FAULTS := $(addprefix --only=,forms drift shake noise nights cameras all)
BENCHMARKS := "psnr -e 5 -e 1 -e 9 --plot docs/images/rate-distortion.png" perceptual lossless "speed --pictures 8" \
	synthesis threads startup large screens packs solvers "decoder --pictures 4" \
	"video --part size --part perceptual --part encode" "video --part encode -e 1" "video --part decode --frames 33" \
	"video --part size --frames 100" \
	"templates --only room" "templates $(FAULTS) --steps 1 --count 3" \
	apps_upscale apps_motifs apps_trajectories apps_parts apps_hog "apps_hog --signed"
bench: need-data decoder web $(VENV)/installed-bench $(VENV)/installed-browser
	@failed=; run() { echo "## $$*"; $(BIN)/python -m "$$@" || failed="$$failed $$1"; }; \
	for words in $(BENCHMARKS); do run benchmarks.$$words --data "$(DATA)"; done; \
	run benchmarks.clip_memory "$(DATA)/clips/dog_640x360.mp4" --frames 180 --x265; \
	run benchmarks.refusal; \
	run benchmarks.crop docs/images/crop.png; \
	test -z "$$failed" || { echo "These failed:$$failed" >&2; exit 1; }

fuzz: $(VENV)/installed-dev
	$(BIN)/python tests/fuzz/run.py

fuzz-decoder: $(VENV)/installed-dev
	$(BIN)/python -m tests.fuzz.run_library
	$(BIN)/python -m tests.fuzz.differential

need-data:
	@test -d "$(DATA)" || { echo "Name the folder of pictures: make $(MAKECMDGOALS) DATA=folder" >&2; exit 2; }

# An editable install: Python files take effect at once, and the kernels are rebuilt when they change.
$(VENV)/installed: $(SOURCES)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q "scikit-build-core>=0.11" "nanobind>=2.4" cmake ninja
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install -q --no-build-isolation -e .
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install -q --no-build-isolation -e ".[$*]"
	touch $@

clean:
	rm -rf $(VENV) build
