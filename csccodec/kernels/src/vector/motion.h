// clang-format off
#include "prediction.h"
#include "matching.h"
#include "motion_sweep.h"
// clang-format on
