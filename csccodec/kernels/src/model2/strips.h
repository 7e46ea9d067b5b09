// Model 2 on one strip of one level: coding, pricing and recording. The strip's own `networks` are unused.
#pragma once

#include "model2/network.h"
#include "stream.h"
#include "strip.h"

namespace csc::model2 {

// Of the first plane, and of the others.
using Networks = const Network* const[2];

// Two planes are a frame's colour differences, and so both are "others".
inline int network_of(const Strip& strip, int plane) { return plane > 0 || strip.planes == 2; }

void write_strip(const Strip& strip, Networks& networks, StreamWriter& stream);

// The strip's codes start as zeros.
void read_strip(const Strip& strip, Networks& networks, RangeDecoder& range);

// One pass of coordinate descent on the strip's codes.
void descend_strip(const Strip& strip, Networks& networks, const Residual& residual);

// What training sees. Index 0 is of the first plane, and 1 of the others.
struct Records {
    // For each position that reaches the network: its input bytes, then as int16 its scale, whether it lies in a
    // run, and its codes.
    std::vector<uint8_t> inputs[2];
    // For every position: its activities, and whether it is occupied.
    std::vector<int16_t> activities[2];
};

void record_strip(const Strip& strip, Networks& networks, Records& records);

}  // namespace csc::model2
