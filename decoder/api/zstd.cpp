#include <zstd.h>

#include "fields.h"

namespace csc::still {

bool decompress(Bytes frame, uint8_t* out, size_t size) {
    // A system's libzstd may also read the formats from before Zstandard 1.0.
    return frame.size >= 4 && little_endian(frame.data, 4) == ZSTD_MAGICNUMBER &&
           ZSTD_getFrameContentSize(frame.data, frame.size) == size &&
           ZSTD_findFrameCompressedSize(frame.data, frame.size) == frame.size &&
           ZSTD_decompress(out, size, frame.data, frame.size) == size;
}

}  // namespace csc::still
