#include "context.h"

#include "logistic.h"

#define CSC_VECTOR_CODE "vector/context.h"
#include "targets.h"

#define CSC_FOR_ATOMS(function, atoms)                    \
    (lanes_for(atoms) == 16   ? CSC_DISPATCH(function<1>) \
     : lanes_for(atoms) == 32 ? CSC_DISPATCH(function<2>) \
                              : CSC_DISPATCH(function<4>))

namespace csc {

void read_strip(const Strip& strip, RangeDecoder& range) { CSC_FOR_ATOMS(read_strip, strip.atoms)(strip, range); }

#if !defined(CSC_DECODER_ONLY)

void write_strip(const Strip& strip, StreamWriter& stream) { CSC_FOR_ATOMS(write_strip, strip.atoms)(strip, stream); }

void descend_strip(const Strip& strip, const Residual& residual) {
    CSC_FOR_ATOMS(descend_strip, strip.atoms)(strip, residual);
}

void summarise_blocks(const GuideImage& image, int stride, int16_t* means, int16_t* sizes) {
    (stride == 4   ? CSC_DISPATCH(summarise_blocks<4>)
     : stride == 2 ? CSC_DISPATCH(summarise_blocks<2>)
                   : CSC_DISPATCH(summarise_blocks<8>))(image, means, sizes);
}

#endif

}  // namespace csc
