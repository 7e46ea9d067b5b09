// The first context model: a strip's codes to bytes and back, and what the encoder and the trainer ask of it.
#pragma once

#include "stream.h"
#include "strip.h"

namespace csc {

void write_strip(const Strip& strip, StreamWriter& stream);

// The strip's codes start as zeros.
void read_strip(const Strip& strip, RangeDecoder& range);

// One pass of coordinate descent, which changes the codes and the residual.
void descend_strip(const Strip& strip, const Residual& residual);

// Each block's mean, and its mean absolute deviation. `sizes` has two more blocks on every side.
void summarise_blocks(const GuideImage& image, int stride, int16_t* means, int16_t* sizes);

}  // namespace csc
