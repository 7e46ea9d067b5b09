// Which instruction set the kernels use. All of them give the same integers.
#pragma once

namespace csc {

// The baseline is SSE2 on x86-64, NEON on aarch64 and SIMD128 in WebAssembly.
enum class Target { baseline, avx2, avx512 };

Target widest_target();
extern Target active_target;  // the widest, unless a test chooses a narrower one

}  // namespace csc
