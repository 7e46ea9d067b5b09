// Everything that runs the context network. Compiled once for each target, so none has an include guard.
#include "guide.h"
#include "neighbourhood.h"
#include "network.h"
#include "raw_bits.h"
#include "residual_field.h"
#include "runs.h"

#include "coding.h"
#include "descent.h"
