#include "motion.h"

#include <nanobind/stl/optional.h>

#include <memory>
#include <utility>
#include <vector>

#include "bindings/binding.h"
#include "stream.h"

namespace csc {

constexpr int kTaps = 8, kSampleLimit = 16383, kWidestRamp = 32, kWidestWindow = (kCell << kRootRank) + kWidestRamp;
constexpr int kCanvasMargin = 16;

struct Image {
    const int16_t* samples;
    int height, width;
};

// How a block's weight rises across its edge, along one axis of a plane.
struct Ramp {
    const int16_t* weights;
    int width, halvings, length;

    int at(int distance) const {
        return distance < -width / 2 ? 0 : distance >= width / 2 ? 64 : weights[distance + width / 2];
    }
};

struct Overlap {
    Ramp down, across;
    const int16_t* taps;  // (8 phases, kTaps)
};

struct MotionSearch {
    int16_t* error;  // the frame less its prediction
    ptrdiff_t pitch;
    const Vector* seeds;  // two for each cell
    const Motion* flats;  // one for each cell
    MotionPrices prices;
    float rate_weight;  // squared levels for a bit
    int16_t knee;       // in 16ths of a level
    int least_rank, first_stride, turns;
    float settled_error, split_error;  // a block that costs less for each pixel is not searched, or not split
};

}  // namespace csc

#define CSC_VECTOR_CODE "vector/motion.h"
#include "targets.h"

namespace csc {

using Samples = Array<const int16_t, 2>;
using Sums = Array<int16_t, 2>;

static Image image_of(const Samples& samples) {
    require(samples.size() > 0 && samples.shape(0) <= 1 << 20 && samples.shape(1) <= 1 << 20,
            "a plane has an impossible shape");
    return {samples.data(), int(samples.shape(0)), int(samples.shape(1))};
}

// A field's arrays, checked once and kept alive.
struct MotionField {
    Array<int16_t, 3> cells;
    Array<const int16_t, 3> expected;
    int ratios[2];

    Field field() const {
        return {reinterpret_cast<Cell*>(cells.data()),
                reinterpret_cast<const Vector*>(expected.data()),
                int(cells.shape(0)),
                int(cells.shape(1)),
                {ratios[0], ratios[1]}};
    }
};

// One plane's two references, and how blocks overlap in it.
struct Compensator {
    Samples past, future, taps;
    Array<const int16_t, 1> ramp_down, ramp_across;
    int halvings[2];

    Overlap overlap(const Field& field) const {
        const Image image = image_of(past);
        const Ramp down{ramp_down.data(), int(ramp_down.size()), halvings[0], image.height};
        const Ramp across{ramp_across.data(), int(ramp_across.size()), halvings[1], image.width};
        for (const auto& [ramp, cells] : {std::pair(down, field.rows), std::pair(across, field.columns)})
            require(ramp.width <= kWidestRamp && ramp.width % 2 == 0 && (ramp.halvings & ~1) == 0 &&
                        (ramp.length - 1) / (kCell >> ramp.halvings) + 1 == cells,
                    "the field does not fit the plane");
        require(future.shape(0) == past.shape(0) && future.shape(1) == past.shape(1) && taps.size() == 8 * kTaps,
                "shapes differ");
        return {down, across, taps.data()};
    }
    void check(const Sums& canvas) const {
        require(canvas.shape(0) == past.shape(0) && canvas.shape(1) == past.shape(1) + kCanvasMargin, "shapes differ");
    }
};

static void predict(const Compensator& planes, const MotionField& motion, int plane, Sums prediction,
                    std::optional<Sums> disagreement) {
    const Field field = motion.field();
    const Overlap overlap = planes.overlap(field);
    const Image references[2] = {image_of(planes.past), image_of(planes.future)};
    planes.check(prediction);
    if (disagreement) planes.check(*disagreement);
    const ptrdiff_t pitch = prediction.shape(1);
    nb::gil_scoped_release release;
    CSC_DISPATCH(predict)(overlap, references, field, plane, prediction.data(),
                          disagreement ? disagreement->data() : nullptr, pitch);
}

// Only lets the models learn.
struct Unwritten {
    bool code(bool bit, uint32_t) { return bit; }
};

static void sweep(const Compensator& planes, const MotionField& motion, Sums error, Array<const int16_t, 3> seeds,
                  Array<const int16_t, 3> flats, bool learn_prices, float rate_weight, int knee, int least_rank,
                  int first_stride, int turns, float settled_error, float split_error) {
    const Field field = motion.field();
    const Overlap overlap = planes.overlap(field);
    const Image references[2] = {image_of(planes.past), image_of(planes.future)};
    const size_t cells = size_t(field.rows) * field.columns;
    planes.check(error);
    require(seeds.size() == 4 * cells && flats.size() == 5 * cells, "shapes differ");
    nb::gil_scoped_release release;
    Unwritten unwritten;
    FieldCoder<Unwritten, false> coder{field, unwritten};
    if (learn_prices) coder.code();
    const MotionSearch search{error.data(),
                              ptrdiff_t(error.shape(1)),
                              reinterpret_cast<const Vector*>(seeds.data()),
                              reinterpret_cast<const Motion*>(flats.data()),
                              MotionPrices(coder.models),
                              rate_weight,
                              int16_t(std::clamp(knee, 1, 511)),
                              std::max(least_rank, 0),
                              first_stride,
                              turns,
                              settled_error,
                              split_error};
    CSC_DISPATCH(sweep_motion)(overlap, references, field, search);
}

static void match_blocks(Samples image, Samples reference, Array<int16_t, 3> vectors, int radius) {
    const Image first = image_of(image), second = image_of(reference);
    require(vectors.shape(2) == 2 && vectors.size() < 1 << 30, "shapes differ");
    nb::gil_scoped_release release;
    CSC_DISPATCH(match_blocks)(first, second, reinterpret_cast<Vector*>(vectors.data()), int(vectors.shape(0)),
                               int(vectors.shape(1)), radius);
}

static void add_residual(Samples prediction, std::optional<Array<const int32_t, 2>> residual, Sums out,
                         std::optional<Sums> kept) {
    require(prediction.shape(0) == out.shape(0) && prediction.shape(1) >= out.shape(1) &&
                (!residual || (kept && residual->size() == out.size() && kept->size() == out.size())),
            "shapes differ");
    nb::gil_scoped_release release;
    CSC_DISPATCH(add_residual)(prediction.data(), prediction.shape(1), residual ? residual->data() : nullptr,
                               int(out.shape(0)), int(out.shape(1)), out.data(), kept ? kept->data() : nullptr);
}

static Binding binding([](nb::module_& module) {
    using nb::arg;
    nb::class_<MotionField>(module, "MotionField")
        .def(
            "__init__",
            [](MotionField* self, Array<int16_t, 3> cells, Array<const int16_t, 3> expected, int forward,
               int backward) {
                require(cells.size() > 0 && cells.shape(2) == 6 && expected.size() * 6 == cells.size() * 4 &&
                            std::abs(forward) < 1 << 15 && std::abs(backward) < 1 << 15,
                        "the field has an impossible shape");
                new (self) MotionField{cells, expected, {forward, backward}};
            },
            arg().noconvert(), arg(), arg(), arg())
        .def("write",
             [](const MotionField& motion, StreamWriter& stream) {
                 const Field field = motion.field();
                 nb::gil_scoped_release release;
                 RangeEncoder& range = stream.range(0);
                 FieldCoder<RangeEncoder, false> coder{field, range};
                 field.each_root([&](Block root) { stream.range(128 << 2 * kRootRank), coder.code(root); });
             })
        .def("read", [](const MotionField& motion, StreamReader& stream) {
            const Field field = motion.field();
            nb::gil_scoped_release release;
            FieldCoder<RangeDecoder, true>{field, stream.range}.code();
        });
    nb::class_<Compensator>(module, "Compensator")
        .def("__init__",
             [](Compensator* self, Samples past, Samples future, Samples taps, Array<const int16_t, 1> ramp_down,
                Array<const int16_t, 1> ramp_across, int down,
                int across) { new (self) Compensator{past, future, taps, ramp_down, ramp_across, {down, across}}; })
        .def("predict", predict, arg(), arg(), arg().noconvert(), arg().noconvert().none())
        .def("sweep", sweep, arg(), arg().noconvert(), arg(), arg(), arg("learn_prices"), arg("rate_weight"),
             arg("knee"), arg("least_rank"), arg("first_stride"), arg("turns"), arg("settled_error"),
             arg("split_error"));
    module.def("match_blocks", match_blocks, arg(), arg(), arg().noconvert(), arg());
    module.def("add_residual", add_residual, arg(), arg().none(), arg().noconvert(), arg().noconvert().none());
});

}  // namespace csc
