// Completing a copy of a pack that leaves out sections. The web module exports these, and libcsc does not.
#pragma once

#include "csc.h"

extern "C" {

// Those that the pack lacks to decode a file at `scale`, by their places in its directory. `sections` has room for 256.
csc_status csc_missing_sections(const void* data, size_t size, const csc_pack* pack, uint32_t scale, uint32_t* sections,
                                uint32_t* count, csc_error* error);

// `data` is the section as the whole pack stores it. It is refused unless it has the hash that the directory states.
// Nothing else may use the pack meanwhile.
csc_status csc_pack_add_section(csc_pack* pack, uint32_t section, const void* data, size_t size, csc_error* error);
}
