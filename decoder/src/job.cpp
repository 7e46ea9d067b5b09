#include "job.h"

#if !defined(__wasm__)
#include <mutex>
#include <thread>
#endif

namespace csc::still {

void direct_synthesis(const Atoms& atoms, const CodePlane& plane, const Region& region) {
    draw_directly(atoms.table.get([&] { return AtomTable(atoms.shape, atoms.samples.data()); }), plane, region);
}

#if defined(__wasm__)

void Job::for_each(size_t count, const std::function<void(size_t)>& task) const {
    for (size_t index = 0; index < count; ++index) task(index);
}

#else

void Job::for_each(size_t count, const std::function<void(size_t)>& task) const {
    std::atomic<size_t> next{0};
    std::mutex mutex;
    std::exception_ptr error;
    size_t error_rank = SIZE_MAX;
    auto work = [&](bool is_caller) {
        for (size_t index; (index = next++) < count;) {
            size_t rank = index + 1;
            try {
                task(index);
                rank = 0;  // an interruption comes before any task's error
                if (is_caller && between_tasks) between_tasks();
            } catch (const std::exception&) {
                next = count;
                const std::lock_guard lock(mutex);
                if (rank < error_rank) error = std::current_exception(), error_rank = rank;
            }
        }
    };
    {
        struct Helpers : std::vector<std::thread> {
            ~Helpers() {
                for (std::thread& helper : *this) helper.join();
            }
        } helpers;
        try {
            while (helpers.size() + 1 < std::min(threads, count) && next < count) helpers.emplace_back(work, false);
        } catch (const std::exception&) {  // the system has no more threads to give, as under a tight ulimit
        }
        work(true);
    }
    if (error) std::rethrow_exception(error);
}

#endif

}  // namespace csc::still
