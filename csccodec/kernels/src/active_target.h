#pragma once

namespace csc {

// The baseline is SSE2 on x86-64 and NEON on aarch64.
enum class Target { baseline, avx2, avx512 };
extern Target active_target;

}  // namespace csc
