#include "restoration.h"

#define CSC_VECTOR_CODE "vector/restoration.h"
#include "targets.h"

namespace csc {

void restore(const Band& band, const std::vector<Convolution>& layers) { CSC_DISPATCH(restore)(band, layers); }

}  // namespace csc
