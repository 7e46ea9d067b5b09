// A pack's decoded templates, so that a batch of pictures decodes each once.
#pragma once

#include "samples.h"

namespace csc::still {

class TemplateCache {
public:
    // Other threads wait while `decode` runs. When the templates take too much memory, the least recently used go.
    std::shared_ptr<const Image> get(size_t index, const std::function<Image()>& decode);

private:
    std::atomic<int> locking_process_{0};
    std::vector<std::pair<size_t, std::shared_ptr<const Image>>> kept_;  // the latest last
};

}  // namespace csc::still
