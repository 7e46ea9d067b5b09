// How a picture is to be decoded. Only the scale changes its samples.
#pragma once

#include <algorithm>
#include <functional>

#include "tables.h"

namespace csc::still {

// Draws a region of one plane of a level.
using Synthesis = void (*)(const Atoms&, const CodePlane&, const Region&);
void direct_synthesis(const Atoms& atoms, const CodePlane& plane, const Region& region);

struct Job {
    int scale = 1;
    size_t threads = 1;
    Synthesis synthesis = direct_synthesis;
    std::function<void()> between_tasks = {};  // runs on the caller's thread, and may throw to end the job

    // Runs task(0) to task(count − 1) on threads that end with them. Of several errors, the first task's is thrown.
    void for_each(size_t count, const std::function<void(size_t)>& task) const;

    Job at_scale(int other) const { return {other, threads, synthesis, between_tasks}; }
};

// Rows are drawn a band at a time, to stay in the cache. A band starts at a multiple of every scale.
class Bands {
public:
    Bands(size_t height, size_t width, size_t least_rows)
        : height_(height), rows_(std::max((1 << 16) / width / 16 * 16, least_rows)) {}

    size_t count() const { return (height_ + rows_ - 1) / rows_; }
    size_t top(size_t band) const { return band * rows_; }
    size_t rows(size_t band) const { return std::min(rows_, height_ - top(band)); }

private:
    size_t height_, rows_;
};

// Bytes at a job's peak.
struct Estimate {
    uint64_t shared = 0, per_thread = 0;

    // Of two steps, one after the other.
    Estimate then(Estimate next) const {
        return {std::max(shared, next.shared), std::max(per_thread, next.per_thread)};
    }
    Estimate holding(uint64_t bytes) const { return {shared + bytes, per_thread}; }
};

}  // namespace csc::still
