#include "restoration.h"

#include <nanobind/stl/vector.h>

#include "bindings/binding.h"

namespace csc {
namespace {

void restore_band(Array<const int32_t, 3> signals, size_t top, Array<const int32_t, 1> steps,
                  Array<const uint8_t, 1> strengths, std::vector<Array<const int16_t, 4>> weights,
                  std::vector<Array<const int16_t, 1>> biases, Array<int32_t, 3> out) {
    const Band band{
        signals.data(), signals.shape(0), signals.shape(1), signals.shape(2), top,
        out.shape(1),   steps.data(),     strengths.data(), out.data(),       signals.shape(0) - out.shape(0)};
    require(out.size() > 0 && out.shape(0) <= band.planes && out.shape(2) == band.width &&
                top + band.rows <= band.height && steps.size() == band.planes && strengths.size() == out.shape(0) &&
                !weights.empty() && weights.size() == biases.size(),
            "shapes differ");
    for (size_t p = 0; p < band.planes; ++p) require(steps(p) > 0 && steps(p) <= 1 << 20, "a step is out of range");
    std::vector<Convolution> layers;
    size_t channels = weights.back().shape(0) + 4 * band.guides;
    require(!band.guides || channels == 4 * band.planes, "the filter is for other guides");
    for (size_t i = 0; i < weights.size(); channels = weights[i++].shape(0)) {
        const auto& layer = weights[i];
        require(layer.size() > 0 && layer.shape(0) % 4 == 0 && (layer.shape(1) == 1 || layer.shape(1) == 3) &&
                    layer.shape(0) <= 1024 && layer.shape(1) == layer.shape(2) && layer.shape(3) == channels &&
                    biases[i].size() == layer.shape(0),
                "a layer has the wrong shape");
        layers.push_back({layer.data(), biases[i].data(), int(layer.shape(0)), int(layer.shape(1)), int(channels)});
    }
    nb::gil_scoped_release release;
    restore(band, layers);
}

Binding binding([](nb::module_& module) {
    module.def("restore", restore_band, "signals"_a, "top"_a, "steps"_a, "strengths"_a, "weights"_a, "biases"_a,
               "out"_a.noconvert());
});

}  // namespace
}  // namespace csc
