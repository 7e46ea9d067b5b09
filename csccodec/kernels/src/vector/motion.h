// clang-format off
#include "prediction.h"
#include "matching.h"
#include "phases.h"
#include "motion_sweep.h"
// clang-format on
