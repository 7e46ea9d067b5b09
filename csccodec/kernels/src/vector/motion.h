// clang-format off
#include "prediction.h"
#include "matching.h"
#include "blending.h"
#include "phases.h"
#include "motion_search.h"
// clang-format on
