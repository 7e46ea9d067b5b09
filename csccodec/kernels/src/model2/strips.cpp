#include "model2/strips.h"

#include <memory>
#include <utility>

#include "aligned.h"
#include "logistic.h"

#define CSC_VECTOR_CODE "model2/vector/all.h"
#include "targets.h"

namespace csc::model2 {

void read_strip(const Strip& strip, Networks& networks, RangeDecoder& range) {
    CSC_DISPATCH(waves::read_strip)(strip, networks, range);
}

#if !defined(CSC_DECODER_ONLY)

void write_strip(const Strip& strip, Networks& networks, StreamWriter& stream) {
    CSC_DISPATCH(waves::write_strip)(strip, networks, stream);
}

void descend_strip(const Strip& strip, Networks& networks, const Residual& residual) {
    CSC_DISPATCH(waves::descend_strip)(strip, networks, residual);
}

void record_strip(const Strip& strip, Networks& networks, Records& records) {
    CSC_DISPATCH(waves::record_strip)(strip, networks, records);
}

#endif

}  // namespace csc::model2
