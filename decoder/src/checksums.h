// The two checksums of the format. A library for either would outweigh the WebAssembly module.
#pragma once

#include <array>

#include "fields.h"

namespace csc::still {

uint32_t crc32(Bytes data);
std::array<uint8_t, 32> sha256(Bytes data);

}  // namespace csc::still
