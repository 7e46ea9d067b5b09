// clang-format off
#include "prediction.h"
#include "matching.h"
#include "phases.h"
#include "motion_search.h"
// clang-format on
