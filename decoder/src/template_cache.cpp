#include "template_cache.h"

#include <unistd.h>

namespace csc::still {
namespace {

constexpr uint64_t kMostBytes = 320 << 20;

// Unlike a mutex, it is free in a forked child, where the thread that held it does not exist.
class ForkSafeLock {
public:
    explicit ForkSafeLock(std::atomic<int>& holder) : holder_(holder) {
#if !defined(__wasm__)
        while (holder.exchange(getpid()) == getpid()) usleep(200);
#endif
    }
    ~ForkSafeLock() { holder_ = 0; }

private:
    std::atomic<int>& holder_;
};

}  // namespace

std::shared_ptr<const Image> TemplateCache::get(size_t index, const std::function<Image()>& decode) {
    const ForkSafeLock lock(locking_process_);
    const auto found = std::find_if(kept_.begin(), kept_.end(), [&](const auto& each) { return each.first == index; });
    if (found == kept_.end()) kept_.emplace_back(index, std::make_shared<const Image>(decode()));
    else std::rotate(found, found + 1, kept_.end());
    uint64_t total = 0;
    for (const auto& each : kept_) total += each.second->bytes();
    for (; kept_.size() > 1 && total > kMostBytes; kept_.erase(kept_.begin())) total -= kept_[0].second->bytes();
    return kept_.back().second;
}

}  // namespace csc::still
