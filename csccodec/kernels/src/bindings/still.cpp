// The decoder of still pictures, which lives in decoder/src.

#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <cstring>

#include "bindings/binding.h"
#include "picture.h"

namespace csc::still {
namespace {

using Sides = std::array<size_t, 3>;
using SampleArray = nb::ndarray<nb::ro, nb::ndim<3>, nb::c_contig, nb::device::cpu>;

nb::handle python_decompress;

Bytes view(const nb::bytes& data) { return {data.data(), data.size()}; }
nb::bytes copy(Bytes data) { return nb::bytes(data.data, data.size); }

void raise_refusal(const std::exception_ptr& thrown, void*) {
    try {
        std::rethrow_exception(thrown);
    } catch (const Refusal& refusal) {
        if (refusal.status == CSC_NO_MEMORY) return void(PyErr_NoMemory());
        const char* type = refusal.status == CSC_OVER_LIMIT                                      ? "LimitError"
                           : refusal.status == CSC_NEEDS_PACK                                    ? "BasisError"
                           : refusal.status == CSC_IS_CLIP || refusal.status == CSC_BAD_ARGUMENT ? "InputError"
                                                                                                 : "FormatError";
        const char* way_out = refusal.status == CSC_LATER_VERSION ? ". Upgrade csccodec."
                              : refusal.status == CSC_IS_CLIP     ? ": read it with csc decode or csccodec.ClipReader"
                                                                  : "";
        const nb::object error = nb::module_::import_("csccodec.core.errors").attr(type);
        PyErr_SetString(error.ptr(), (refusal.message + way_out).c_str());
    }
}

void fft_synthesis(const Atoms& atoms, const CodePlane& plane, const Region& region) {
    draw_by_fft(atoms.spectra.get([&] { return AtomSpectra(atoms.shape, atoms.samples.data()); }), plane, region);
}

void quicker_synthesis(const Atoms& atoms, const CodePlane& plane, const Region& region) {
    (fft_is_quicker(atoms.shape, plane, region) ? fft_synthesis : direct_synthesis)(atoms, plane, region);
}

// Ctrl-C ends it. Asking for the GIL after every task would wait on the program's other threads.
Job python_job(int scale, size_t threads, const std::string& synthesis = "direct") {
    require(threads >= 1 && scale >= 1 && 16 % scale == 0, "the scale or the threads are out of range");
    using Clock = std::chrono::steady_clock;
    auto check_signals = [last = Clock::now()]() mutable {
        if (Clock::now() - last < std::chrono::milliseconds(50)) return;
        last = Clock::now();
        nb::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals()) throw nb::python_error();
    };
    const Synthesis route = synthesis == "fft"    ? fft_synthesis
                            : synthesis == "auto" ? quicker_synthesis
                                                  : direct_synthesis;
    return {scale, threads, route, check_signals};
}

nb::object as_array(Image image) {
    const size_t sides[] = {image.shape.height, image.shape.width, size_t(image.shape.channels)};
    const nb::capsule owner(image.memory.release(), [](void* data) noexcept { std::free(data); });
    const nb::dlpack::dtype type = image.depth == 8 ? nb::dtype<uint8_t>() : nb::dtype<uint16_t>();
    return nb::cast(nb::ndarray<nb::numpy>(image.data, 3, sides, owner, nullptr, type));
}

Shape checked_shape(Sides sides, int depth) {
    require(sides[0] >= 1 && sides[1] >= 1 && std::max(sides[0], sides[1]) <= kLongestSide && sides[2] >= 1 &&
                sides[2] <= 4 && (depth == 8 || depth == 16),
            "the samples have an impossible shape");
    return {sides[0], sides[1], int(sides[2])};
}

std::optional<Image> copy_of(const std::optional<SampleArray>& prediction, Shape shape, int depth) {
    if (!prediction) return {};
    Image image(shape.with_channels(shape.channels - (shape.channels % 2 == 0)), depth);
    require(prediction->nbytes() == image.bytes() && int(prediction->itemsize()) == depth / 8, "shapes differ");
    std::memcpy(image.data, prediction->data(), image.bytes());
    return image;
}

nb::object decode_lossy(nb::bytes data, const Pack& pack, Sides sides, int depth, size_t threads, int scale,
                        const std::string& synthesis, std::optional<SampleArray> prediction) {
    require(sides[2] % 2, "a lossy payload has 1 or 3 planes");
    const LossyPayload payload(view(data), pack, {}, checked_shape(sides, depth), depth);
    const Job job = python_job(scale, threads, synthesis);
    std::optional<Image> predicted = copy_of(prediction, checked_shape(sides, depth), depth);
    return as_array(without_gil([&] { return payload.decode(job, predicted ? &*predicted : nullptr); }));
}

nb::object decode_lossless(nb::bytes data, Sides sides, int depth, size_t threads, int scale,
                           std::optional<SampleArray> prediction) {
    const LosslessPayload payload(view(data), checked_shape(sides, depth), depth);
    const Job job = python_job(scale, threads);
    const std::optional<Image> predicted = copy_of(prediction, checked_shape(sides, depth), depth);
    return as_array(without_gil([&] { return payload.decode(job, predicted ? &*predicted : nullptr); }));
}

nb::tuple decode(const PictureDecoder& decoder, size_t threads, const std::string& synthesis) {
    const Job job = python_job(1, threads, synthesis);
    Picture picture = without_gil([&] { return decoder.decode(job); });
    const nb::object pixels = as_array(std::move(picture.pixels));
    if (!picture.palette) return nb::make_tuple(pixels, nb::none());
    auto& [colours, indices] = *picture.palette;
    return nb::make_tuple(pixels, nb::make_tuple(as_array(std::move(colours)), as_array(std::move(indices))));
}

nb::object predict(const PictureDecoder& decoder, size_t threads) {
    const Job job = python_job(1, threads);
    std::optional<Image> prediction = without_gil([&] { return decoder.predict(job); });
    return prediction ? as_array(std::move(*prediction)) : nb::none();
}

void pack_from_sections(Pack* self, nb::bytes directory, nb::tuple stored) {
    std::vector<Bytes> views;
    for (nb::handle section : stored) views.push_back(view(nb::cast<nb::bytes>(section)));
    new (self) Pack(Pack::from_sections(view(directory), views));
}

Binding binding([](nb::module_& parent) {
    nb::register_exception_translator(raise_refusal);
    nb::module_ module = parent.def_submodule("still");
    module.def("use_decompressor", [](nb::object function) { python_decompress = function.release(); }, "function"_a);
    nb::class_<Pack>(module, "Pack")
        .def("__init__", pack_from_sections, "directory"_a, "stored"_a, nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
        .def_static("from_content", [](nb::bytes content) { return Pack::from_content(view(content)); }, "content"_a);
    nb::class_<File>(module, "File")
        .def(
            "__init__", [](File* self, nb::bytes data) { new (self) File(view(data)); }, "data"_a,
            nb::keep_alive<1, 2>())
        .def_prop_ro("size", [](const File& file) { return std::pair(file.shape.width, file.shape.height); })
        .def_prop_ro("needed_pack",
                     [](const File& file) {
                         return copy(file.pack_id && !file.pack ? Bytes(file.pack_id->data(), file.pack_id->size())
                                                                : Bytes("", 0));
                     })
        .def_prop_ro("metadata",
                     [](const File& file) { return file.metadata ? nb::object(copy(*file.metadata)) : nb::none(); });
    nb::class_<PictureDecoder>(module, "Decoder")
        .def(nb::init<const File&, const Pack*, int>(), "file"_a, "pack"_a.none(), "scale"_a, nb::keep_alive<1, 2>(),
             nb::keep_alive<1, 3>())
        .def("needed_sections", &PictureDecoder::needed_sections)
        .def("template_bytes", &PictureDecoder::template_bytes)
        .def("template_size",
             [](const PictureDecoder& decoder) {
                 return std::pair(decoder.template_shape().width, decoder.template_shape().height);
             })
        .def("estimate",
             [](const PictureDecoder& decoder) {
                 const Estimate estimate = decoder.estimate();
                 return std::pair(estimate.shared, estimate.per_thread);
             })
        .def("window",
             [](const PictureDecoder& decoder) {
                 const Window window = decoder.window();
                 return std::array{window.top, window.left, window.shape.height, window.shape.width};
             })
        .def("prediction", predict, "threads"_a)
        .def("decode", decode, "threads"_a, "synthesis"_a);
    module.def("decode_lossy", decode_lossy, "data"_a, "pack"_a, "shape"_a, "depth"_a, "threads"_a, "scale"_a,
               "synthesis"_a, "prediction"_a.none());
    module.def("decode_lossless", decode_lossless, "data"_a, "shape"_a, "depth"_a, "threads"_a, "scale"_a,
               "prediction"_a.none());
});

}  // namespace

bool decompress(Bytes frame, uint8_t* out, size_t size) {
    nb::gil_scoped_acquire acquire;
    require(python_decompress.is_valid(), "no decompressor has been set");
    const nb::bytes data = nb::cast<nb::bytes>(python_decompress(copy(frame), size));
    if (data.size() == size) std::memcpy(out, data.data(), size);
    return data.size() == size;
}

}  // namespace csc::still
