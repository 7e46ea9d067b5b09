// Everything that runs model 2. Compiled once for each target, so none has an include guard.
// clang-format off
#include "vector/raw_bits.h"
#include "vector/residual_field.h"
#include "vector/runs.h"

namespace waves {
using namespace csc::model2;
using csc::model2::Network;

#include "vector/full_width.h"
#include "model2/vector/dense.h"
#include "model2/vector/coarse.h"
#include "model2/vector/history.h"
#include "model2/vector/batch.h"
#include "model2/vector/inputs.h"
#include "model2/vector/guides.h"
#include "model2/vector/wavefront.h"
#include "model2/vector/coding.h"
#include "model2/vector/descent.h"
#include "model2/vector/records.h"
}  // namespace waves
