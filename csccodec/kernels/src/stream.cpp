#include "stream.h"

namespace csc {

#include "vector/raw_bits.h"

void write_raw(StreamWriter& stream, uint32_t value, int count) { code_raw(stream.range(count), value, count); }

uint32_t read_raw(StreamReader& stream, int count) { return code_raw(stream.range, 0, count); }

}  // namespace csc
