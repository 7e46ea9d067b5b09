#include "grid.h"

#include "bindings/binding.h"

namespace csc {
namespace {

template <typename Grid>
GridShape shape_of(const Grid& grid) {
    return {grid.shape(0), grid.shape(1), grid.shape(2)};
}

void write(StreamWriter& stream, Array<const int32_t, 3> grid, bool smooth) {
    for (size_t i = 0, size = grid.size(); i < size; ++i)
        require(grid.data()[i] > -kGridLimit && grid.data()[i] < kGridLimit, "a value is out of range");
    nb::gil_scoped_release release;
    write_grid(stream, grid.data(), shape_of(grid), smooth);
}

bool read(StreamReader& stream, Array<int32_t, 3> grid, bool smooth) {
    return read_grid(stream.range, grid.data(), shape_of(grid), smooth);
}

nb::bytes encode(Array<const int32_t, 3> grid) {
    StreamWriter stream;
    write(stream, grid, true);
    return finished(stream);
}

bool decode(nb::bytes data, Array<int32_t, 3> grid) {
    RangeDecoder range(static_cast<const uint8_t*>(data.data()), data.size());
    nb::gil_scoped_release release;
    return read_grid(range, grid.data(), shape_of(grid), true) && range.at_end();
}

bool change_atoms(StreamReader& stream, Array<int16_t, 3> atoms) {
    require(atoms.shape(1) == atoms.shape(2), "the atoms are not square");
    return read_atom_changes(stream.range, atoms.data(), atoms.shape(0), atoms.shape(1));
}

Binding binding([](nb::module_& module) {
    module.def("write_grid", write, "stream"_a, "grid"_a, "smooth"_a);
    module.def("read_grid", read, "stream"_a, "grid"_a.noconvert(), "smooth"_a);
    module.def("read_atom_changes", change_atoms, "stream"_a, "atoms"_a.noconvert());
    module.def("encode_grid", encode, "grid"_a);
    module.def("decode_grid", decode, "data"_a, "grid"_a.noconvert());
});

}  // namespace
}  // namespace csc
