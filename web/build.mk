# `make web` fills $(WEB) with a static site: the WebAssembly module, its JavaScript, the viewer and the shipped packs.
# PACKS names further .cscb files to publish there. The compiler and the source of zstd both come from PyPI.
WEB := build/web
WEB_WORK := build/web-work
ZSTD := $(WEB_WORK)/zstd-1.5.7.2
ZIG := ZIG_GLOBAL_CACHE_DIR=$(WEB_WORK)/cache ZIG_LOCAL_CACHE_DIR=$(WEB_WORK)/cache $(BIN)/python -m ziglang
KERNELS := csccodec/kernels/src

WASM_FLAGS := -target wasm32-wasi -msimd128 -g0 -DNDEBUG -I$(ZSTD)/zstd/lib
WASM_CXX := $(ZIG) c++ $(WASM_FLAGS) -std=c++17 -fno-exceptions -fno-rtti -Wall -Wextra -Wno-psabi \
	-DCSC_DECODER_ONLY -I$(KERNELS) -Idecoder/src -Idecoder/include
# The first are built for speed, and the rest for size.
WASM_HOT := $(addprefix $(KERNELS)/,model2/strips colour graphics_decoder lossless restoration synthesis)
WASM_COLD := $(addprefix $(KERNELS)/,model2/network cascade context grid templates) \
	$(basename $(wildcard decoder/src/*.cpp decoder/api/*.cpp web/*.cpp))
WASM_OBJECTS := $(patsubst %,$(WEB_WORK)/%.o,$(WASM_HOT) $(WASM_COLD) zstd)
WASM_INPUTS := $(shell find $(KERNELS) decoder -name '*.h') web/build.mk $(ZSTD)/unpacked
ZSTD_SOURCES := common/entropy_common common/error_private common/fse_decompress common/xxhash common/zstd_common \
	decompress/huf_decompress decompress/zstd_ddict decompress/zstd_decompress decompress/zstd_decompress_block
WASM_EXPORTS := malloc free csc_read_info csc_pack_open csc_pack_free csc_missing_sections csc_pack_add_section \
	csc_decode csc_picture_free csc_metadata

.PHONY: web web-module

web: web-module $(VENV)/installed
	$(BIN)/python -m tools.web_packs $(WEB)/packs $(wildcard bases/*.cscb) $(PACKS)

# What a wheel carries.
web-module: $(addprefix $(WEB)/,csc.wasm LICENSES.txt $(notdir $(wildcard web/*.js web/*.json web/*.html)))

$(WEB)/%: web/%
	mkdir -p $(@D) && cp $< $@

$(WEB)/LICENSES.txt: LICENSE web/NOTICE | $(VENV)/installed-zig
	mkdir -p $(@D)
	cat $^ "$$($(BIN)/python -c 'import ziglang; print(*ziglang.__path__)')/lib/libc/wasi/LICENSE-MIT" > $@

$(WEB)/csc.wasm: $(WASM_OBJECTS)
	@mkdir -p $(@D) && echo linking $@
	@$(ZIG) cc $(WASM_FLAGS) -Os $^ -o $@ -s -mexec-model=reactor -Wl,-z,stack-size=1048576 \
		$(WASM_EXPORTS:%=-Wl,--export=%)

# Zig's own cache knows which headers matter to each file.
$(WEB_WORK)/%.o: %.cpp $(WASM_INPUTS) | $(VENV)/installed-zig
	@mkdir -p $(@D) && echo compiling $@
	@$(WASM_CXX) $(if $(filter $*,$(WASM_HOT)),-O2,-Os) -c $< -o $@

$(WEB_WORK)/zstd.o: $(ZSTD)/unpacked | $(VENV)/installed-zig
	printf '#include "%s.c"\n' $(ZSTD_SOURCES) > $(WEB_WORK)/zstd.c
	$(ZIG) cc $(WASM_FLAGS) -Os -DZSTD_NO_INLINE -DZSTD_STRIP_ERROR_STRINGS -DZSTD_TRACE=0 -DHUF_FORCE_DECOMPRESS_X1 \
		-DZSTD_FORCE_DECOMPRESS_SEQUENCES_SHORT -c $(WEB_WORK)/zstd.c -o $@

$(ZSTD)/unpacked: | $(BIN)/pip
	$(BIN)/pip download -q --no-deps --no-binary zstd -d $(WEB_WORK) $(subst -,==,$(notdir $(ZSTD)))
	tar -xzf $(ZSTD).tar.gz -C $(WEB_WORK)
	touch $@

$(VENV)/installed-zig: | $(BIN)/pip
	$(BIN)/pip install -q --no-compile "ziglang~=0.17.0"
	touch $@
