// Compiles the file named by CSC_VECTOR_CODE once for each instruction set, each in its own namespace.
// There CSC_VECTOR_BYTES is the size of the set's widest register.
//
// The standard headers come first, so that their templates are built for the baseline alone.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <vector>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#elif defined(__wasm_simd128__)
#include <wasm_simd128.h>
#endif

#include "active_target.h"
#include "aligned.h"
#include "range_coder.h"

// For routines that several kernels share: a copy in each would triple the time to compile.
#define CSC_APART __attribute__((noinline))

namespace csc::baseline {
#define CSC_WIDE 0
#define CSC_VECTOR_BYTES 16
#include "simd.h"
#include CSC_VECTOR_CODE
#undef CSC_VECTOR_BYTES
#undef CSC_WIDE
}  // namespace csc::baseline

#if defined(__x86_64__)

#define CSC_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define CSC_BEGIN(features) CSC_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define CSC_END CSC_PRAGMA(clang attribute pop)
#else
#define CSC_BEGIN(features) CSC_PRAGMA(GCC push_options) CSC_PRAGMA(GCC target(features))
#define CSC_END CSC_PRAGMA(GCC pop_options)
#endif

#define CSC_WIDE 1
CSC_BEGIN("avx2,fma,bmi,bmi2")
namespace csc::avx2 {
#define CSC_VECTOR_BYTES 32
#include "simd.h"
#include CSC_VECTOR_CODE
#undef CSC_VECTOR_BYTES
}  // namespace csc::avx2
CSC_END

CSC_BEGIN("avx2,fma,bmi,bmi2,avx512f,avx512bw,avx512dq,avx512vl,avx512vnni")
namespace csc::avx512 {
#define CSC_VECTOR_BYTES 64
#include "simd.h"
#include CSC_VECTOR_CODE
#undef CSC_VECTOR_BYTES
}  // namespace csc::avx512
CSC_END

#define CSC_DISPATCH(...)                                                 \
    (csc::active_target == csc::Target::avx512 ? csc::avx512::__VA_ARGS__ \
     : csc::active_target == csc::Target::avx2 ? csc::avx2::__VA_ARGS__   \
                                               : csc::baseline::__VA_ARGS__)
#else
#define CSC_DISPATCH(...) csc::baseline::__VA_ARGS__
#endif
