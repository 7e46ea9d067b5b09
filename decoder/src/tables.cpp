#include "tables.h"

#include <algorithm>

namespace csc::still {
namespace {

constexpr int kMostLevels = 6, kMostTotalStride = 256, kMostLayers = 12, kMostChannels = 64;

// Low bytes come first, and then all high bytes.
Table joined(const uint8_t* low, const uint8_t* high, size_t count) {
    Table table(count);
    for (size_t i = 0; i < count; ++i) table[i] = int16_t(high[i] << 8 | low[i]);
    return table;
}

Table read_table(Reader& reader, size_t count) {
    const uint8_t* bytes = reader.take(2 * count).data;
    return joined(bytes, bytes + count, count);
}

Level read_level(Reader& reader, bool with_networks) {
    const uint64_t stride = reader.varint();
    const size_t span = within("strides across an atom", reader.varint(), 1, kWidestSpan);
    const size_t count = within("atoms", reader.varint(), 1, kMostAtoms);
    if ((stride != 2 && stride != 4 && stride != 8) || span % 2 == 0)
        refuse_pack("no level has stride " + digits(stride) + " and span " + digits(span));
    const AtomShape shape{int(count), int(stride), int(span)};
    const size_t size = shape.size(), weights = with_networks ? Network(nullptr, shape.count).size : 0;
    Level level{{shape, read_table(reader, count * size * size)}, read_table(reader, size), {}};
    reader.take(2 * (4 * count + 1) * count);  // the encoder's rate weights
    const uint8_t* bytes = reader.take(4 * weights).data;
    for (int i = 0; i < 2; ++i) level.networks[i] = joined(bytes + i * weights, bytes + (2 + i) * weights, weights);
    return level;
}

model2::Network read_network(Reader& reader, int atoms) {
    auto units = [&reader] { return int(std::min<uint64_t>(reader.varint(), INT16_MAX)); };
    const model2::Shape shape{atoms, units(), units(), units(), units(), units()};
    if (!shape.is_valid()) refuse_pack("a context network has an impossible shape");
    const auto* weights = reinterpret_cast<const int8_t*>(reader.take(shape.weight_count()).data);
    return {shape, weights, read_table(reader, shape.bias_count()).data()};
}

}  // namespace

Levels read_levels(Reader& reader, bool with_networks) {
    Levels levels;
    uint64_t total_stride = 1;
    for (size_t left = within("levels", reader.varint(), 1, kMostLevels); left--;)
        total_stride *= levels.emplace_back(read_level(reader, with_networks)).atoms.shape.stride;
    within("pixels between base samples", total_stride, 2, kMostTotalStride);
    return levels;
}

Model read_model(Reader& reader, const Levels& levels) {
    Model model;
    for (size_t i = 0; i < 2 * levels.size(); ++i)
        model.push_back(read_network(reader, levels[i / 2].atoms.shape.count));
    return model;
}

Filter read_filter(Reader& reader) {
    const uint64_t planes = reader.varint();
    const size_t count = within("filter layers", reader.varint(), 1, kMostLayers);
    std::vector<Table> tables;
    std::vector<Convolution> layers;
    size_t reach = 0;
    tables.reserve(2 * count);
    for (size_t inputs = 4 * planes; layers.size() < count;) {
        const size_t outputs = within("filter channels", reader.varint(), 4, kMostChannels);
        const uint64_t size = reader.varint();
        if ((planes != 1 && planes != 3) || outputs % 4 || (size != 1 && size != 3))
            refuse_pack("a filter layer has an impossible shape");
        const Table& weights = tables.emplace_back(read_table(reader, outputs * size * size * inputs));
        const Table& biases = tables.emplace_back(read_table(reader, outputs));
        layers.push_back({weights.data(), biases.data(), int(outputs), int(size), int(inputs)});
        reach += size - 1, inputs = outputs;
    }
    if (layers.back().outputs != int(4 * planes)) refuse_pack("a filter does not give back its planes");
    return {layers, reach};
}

Template read_template(std::vector<uint8_t> content) {
    enum Form { kColour = 1, kDeep = 2, kLossless = 4 };
    Reader reader(content);
    auto side = [&reader] { return within("pixels along a template's side", reader.varint(), 1, kLongestSide); };
    const size_t width = side(), height = side(), form = within("as a template's form", reader.varint(), 0, 7);
    const Shape shape{height, width, form & kColour ? 3 : 1};
    return {std::move(content), shape, form & kDeep ? 16 : 8, bool(form & kLossless), reader.rest()};
}

size_t within(const char* what, uint64_t count, uint64_t least, uint64_t most) {
    if (count < least || count > most)
        refuse(CSC_OVER_LIMIT, "the basis pack has " + with_commas(count) + " " + what + ", and the limits are " +
                                   with_commas(least) + " to " + with_commas(most));
    return size_t(count);
}

void refuse_pack(const std::string& cause) { refuse(CSC_DAMAGED, "the basis pack is damaged: " + cause); }

}  // namespace csc::still
