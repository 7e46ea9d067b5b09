#include "lossy_payload.h"

#include "cascade.h"
#include "colour.h"
#include "context.h"
#include "grid.h"
#include "model2/strips.h"

namespace csc::still {
namespace {

enum Flags { kHasRange = 1, kHasRatios = 2, kHasMap = 4, kHasFilter = 8 };
constexpr int kModelShift = 4;

// Tall bands repeat less of a filter's margin, but in a wide picture they cost memory.
Bands filtered_bands(size_t height, size_t width, size_t reach) {
    return {height, width, std::max<size_t>(width > 2048 ? 64 : 128, 16 * reach)};
}

Zeros<int32_t> decode_grid(Bytes stream, GridShape shape) {
    Zeros<int32_t> grid(uint64_t(shape.planes) * shape.rows * shape.columns);
    RangeDecoder range(stream.data, stream.size);
    check(read_grid(range, grid.data(), shape, true) && range.at_end(), "its base or its step map does not decode");
    return grid;
}

// For what is written before it is read.
std::unique_ptr<int32_t[]> scratch(size_t count) { return std::unique_ptr<int32_t[]>(new int32_t[count]); }

}  // namespace

// All that a level draws its signal from.
struct LossyPayload::Codes {
    const Grid& grid;
    const Atoms& atoms;
    const Table& lowpass;
    Zeros<int16_t> codes;
    Zeros<uint8_t> offsets;
    Zeros<int32_t> coarse;
    int32_t steps[3][kStepOffsets];

    void draw(int plane, size_t top, size_t rows, int32_t* out, const Job& job) const {
        const size_t start = plane * size_t(grid.positions());
        job.synthesis(
            atoms,
            {ptrdiff_t(grid.rows), ptrdiff_t(grid.columns), codes.data() + start * atoms.shape.count, offsets.data(),
             steps[plane], coarse.data() + start, lowpass.data()},
            {ptrdiff_t(top + grid.corner), grid.corner, ptrdiff_t(rows), ptrdiff_t(grid.signal_columns), out});
    }
};

LossyPayload::LossyPayload(Bytes data, const Pack& pack, const Chunk& atom_changes, Shape shape, int depth)
    : pack_(pack), atom_changes_(atom_changes), shape_(shape), depth_(depth) {
    Reader reader(data);
    const uint64_t flags = reader.varint(), step = reader.varint();
    if (flags >> kModelShift >= (pack.version > 1 ? kMostModels : 1)) refuse_as_later("a newer lossy coding tool");
    model_ = size_t(flags >> kModelShift);
    check(model_ < std::max<size_t>(pack.model_count(), 1), "its context model is out of range");
    check(step >= 1 && step <= kMaxStep, "its step is out of range");
    step_ = int32_t(step);
    const int8_t grey_axis = kAxisOne;
    const int8_t* axes = planes() > 1 ? reinterpret_cast<const int8_t*>(reader.take(9).data) : &grey_axis;
    const uint64_t black = flags & kHasRange ? reader.varint() : 0, white = flags & kHasRange ? reader.varint() : 255;
    check(black < white && white < 1 << 16, "its range of samples is out of range");
    grey_ = mixing_matrix(axes, planes() * planes(), int(black), int(white), matrix_);
    if (flags & kHasRatios) ratios_ = reader.take(planes() * (pack.levels.size() + 1));
    if (flags & kHasMap) map_ = reader.sized();
    if (flags & kHasFilter) {
        const uint64_t filter = reader.varint();
        strengths_ = reader.take(planes());
        check(filter < pack.filter_count(), "its filter is out of range");
        filter_ = size_t(filter);
    }
    base_ = reader.sized();

    Grid finer{0, 0, shape.height, shape.width, 0, 1, 0, 0, {}};
    for (const Level& level : pack.levels) {
        const AtomShape atoms = level.atoms.shape;
        const int block = finer.block * atoms.stride;
        const size_t rows = position_count(shape.height, block), columns = position_count(shape.width, block);
        const int corner = signal_corner(atoms.stride, atoms.size(), grids_.empty());
        finer = {finer.rows, finer.columns, rows, columns, finer.block, block, corner, strip_count(rows, columns), {}};
        grids_.push_back(finer);
    }
    for (size_t level = grids_.size(); level--;) {
        grids_[level].streams = Reader(reader).rest();
        for (int strip = level == 0; strip < grids_[level].strips; ++strip) reader.sized();
    }
}

size_t LossyPayload::map_rows() const { return shape_.reduced(kMapCell).height; }
size_t LossyPayload::map_columns() const { return shape_.reduced(kMapCell).width; }

int LossyPayload::ratio(int plane, size_t level) const {
    return ratios_ ? (*ratios_)[plane * (grids_.size() + 1) + level] : kRatioOne;
}

size_t LossyPayload::finest_level(int scale) const {
    return std::count_if(grids_.begin(), grids_.end(), [scale](const Grid& grid) { return grid.block <= scale; });
}

void LossyPayload::list_sections(int scale, std::vector<size_t>& sections) const {
    if (pack_.version == 1) return;
    if (finest_level(scale) < grids_.size()) sections.push_back(pack_.model_section(model_));
    if (finest_level(scale) == 0 && filter_) sections.push_back(pack_.filter_section(*filter_));
}

Estimate LossyPayload::estimate(int scale) const {
    constexpr uint64_t kFixedBytes = 1 << 20, kBytesAStripPosition = 16, kBytesAColumnLane = 48, kBytesABandSample = 12;
    constexpr uint64_t kBytesAListedCode = 16;  // in a list that may have doubled
    constexpr size_t kLongestReach = 24;        // the filter itself is not yet expanded
    const size_t finest = finest_level(scale);
    const Grid& last = grids_.back();
    Estimate peak{8 * planes() * last.positions(), kFixedBytes};
    for (size_t level = finest; level < grids_.size(); ++level) {
        const Grid& grid = grids_[level];
        const int atoms = pack_.levels[level].atoms.shape.count;
        const uint64_t codes = grid.positions() * (planes() * (2 * atoms + 4) + 1);
        const uint64_t drawn =
            level ? 4 * planes() * grids_[level - 1].positions() : bytes_of(shape_.reduced(scale), depth_);
        const uint64_t strip_rows = grid.rows / grid.strips + 8, columns = grid.columns + 8;
        // Model 1 lists a strip's non-zero codes, which may be all of them. A list that grows is held twice.
        const uint64_t lists =
            pack_.version == 1 ? (planes() + 1) * strip_rows * columns * atoms * kBytesAListedCode : 0;
        const uint64_t strip =
            lists + planes() * columns * (strip_rows * kBytesAStripPosition + lanes_for(atoms) * kBytesAColumnLane);
        const uint64_t band_rows =
            filtered_bands(grid.signal_rows, grid.signal_columns, filter_ && !level ? kLongestReach : 0).rows(0);
        const uint64_t band =
            planes() * (band_rows + 2 * kLongestReach) * (grid.signal_columns + 64) * kBytesABandSample;
        peak = peak.then({codes + drawn, 2 * kFixedBytes + std::max(strip, band)});
    }
    if (finest) peak = peak.then({planes() * grids_[finest - 1].positions() * (4 + 2 * depth_ / 8), 0});
    for (const Level& level : pack_.levels) peak.shared += atom_changes_ ? 16 * level.atoms.samples.size() : 0;
    return peak.holding(5 * uint64_t(map_rows()) * map_columns());
}

Image LossyPayload::decode(const Job& job, Image* prediction) const {
    const std::vector<Atoms> changed = changed_atoms();
    const std::vector<uint8_t> map = decode_map();
    Zeros<int32_t> coarse = decode_base();
    const size_t finest = finest_level(job.scale);
    for (size_t level = grids_.size(); level-- > finest;) {
        const Atoms& atoms = changed.empty() ? pack_.levels[level].atoms : changed[level];
        const Codes codes = decode_codes(level, atoms, map, std::move(coarse), job);
        if (level == 0) return draw_picture(codes, job, prediction);
        const Grid& finer = grids_[level - 1];
        const Bands bands(finer.rows, finer.columns, 64);
        coarse = Zeros<int32_t>(planes() * finer.positions());
        job.for_each(bands.count(), [&](size_t band) {
            for (int plane = 0; plane < planes(); ++plane) {
                int32_t* out = coarse.data() + (plane * finer.rows + bands.top(band)) * finer.columns;
                codes.draw(plane, bands.top(band), bands.rows(band), out, job);
            }
        });
    }
    return draw_preview(coarse, grids_[finest - 1], job.scale, prediction);
}

std::vector<Atoms> LossyPayload::changed_atoms() const {
    constexpr char kDamaged[] = "its changes to the atoms do not decode";
    std::vector<Atoms> changed;
    if (!atom_changes_) return changed;
    RangeDecoder range(atom_changes_->data, atom_changes_->size);
    for (const Level& level : pack_.levels) {
        Atoms& atoms = changed.emplace_back(Atoms{level.atoms.shape, level.atoms.samples});
        check(read_atom_changes(range, atoms.samples.data(), atoms.shape.count, atoms.shape.size()), kDamaged);
    }
    check(range.overhang() == 3, kDamaged);
    return changed;
}

std::vector<uint8_t> LossyPayload::decode_map() const {
    std::vector<uint8_t> map(map_rows() * map_columns(), kNeutralOffset);
    if (!map_) return map;
    const Zeros<int32_t> moves = decode_grid(*map_, {1, map_rows(), map_columns()});
    for (size_t i = 0; i < map.size(); ++i) {
        const int32_t offset = kNeutralOffset + moves.data()[i];
        check(offset >= 0 && offset < kStepOffsets, "its step map is out of range");
        map[i] = uint8_t(offset);
    }
    return map;
}

Zeros<int32_t> LossyPayload::decode_base() const {
    const Grid& last = grids_.back();
    const size_t rows = last.rows - 2, columns = last.columns - 2;
    const Zeros<int32_t> base = decode_grid(base_, {size_t(planes()), rows, columns});
    Zeros<int32_t> signal(planes() * last.positions());
    for (int plane = 0; plane < planes(); ++plane) {
        int32_t steps[kStepOffsets];
        level_steps(step_, ratio(plane, grids_.size()), last.block, steps);
        base_signal(base.data() + plane * rows * columns, rows, columns, steps[kNeutralOffset],
                    signal.data() + plane * last.positions());
    }
    return signal;
}

LossyPayload::Codes LossyPayload::decode_codes(size_t level, const Atoms& atoms, const std::vector<uint8_t>& map,
                                               Zeros<int32_t> coarse, const Job& job) const {
    const Grid& grid = grids_[level];
    const Level& tables = pack_.levels[level];
    Codes found{grid,
                atoms,
                tables.lowpass,
                Zeros<int16_t>(planes() * grid.positions() * atoms.shape.count),
                Zeros<uint8_t>(grid.positions()),
                std::move(coarse),
                {}};
    for (int plane = 0; plane < planes(); ++plane)
        level_steps(step_, ratio(plane, level), grid.spacing, found.steps[plane]);
    position_offsets(map.data(), map_rows(), map_columns(), grid.block, grid.rows, grid.columns, found.offsets.data());

    std::vector<Bytes> streams(grid.strips);
    Reader reader(grid.streams);
    for (Bytes& stream : streams) stream = level == 0 && &stream == &streams.back() ? reader.rest() : reader.sized();
    const model2::Network* networks = pack_.version > 1 ? &pack_.model(model_)[2 * level] : nullptr;
    job.for_each(streams.size(), [&](size_t index) {
        Strip strip{};
        strip.planes = planes(), strip.rows = int(grid.rows), strip.columns = int(grid.columns);
        strip.atoms = atoms.shape.count;
        strip.top = strip_start(grid.rows, grid.strips, int(index));
        strip.bottom = strip_start(grid.rows, grid.strips, int(index) + 1);
        strip.codes = found.codes.data(), strip.coarse = found.coarse.data(), strip.offsets = found.offsets.data();
        strip.steps = reinterpret_cast<const int32_t*>(&found.steps);
        for (int i = 0; i < 2; ++i) strip.networks[i] = tables.networks[i].data();
        RangeDecoder range(streams[index].data, streams[index].size);
        if (networks) {
            model2::Networks both = {networks, networks + 1};
            model2::read_strip(strip, both, range);
        } else {
            read_strip(strip, range);
        }
        check(range.at_end(), "its coefficients do not decode");
    });
    return found;
}

// The finest level, the filter and the colour.
Image LossyPayload::draw_picture(const Codes& codes, const Job& job, Image* prediction) const {
    const Filter* filter = filter_ ? &pack_.filter(*filter_) : nullptr;
    const size_t width = shape_.width, reach = filter ? filter->reach : 0;
    const Bands bands = filtered_bands(shape_.height, width, reach);
    const int32_t steps[3] = {codes.steps[0][kNeutralOffset], codes.steps[1][kNeutralOffset],
                              codes.steps[2][kNeutralOffset]};
    Image picture = prediction && job.scale == 1 ? std::move(*prediction) : Image(shape_.reduced(job.scale), depth_);
    job.for_each(bands.count(), [&](size_t band) {
        const size_t top = bands.top(band), rows = bands.rows(band), first = top - std::min(top, reach);
        const size_t drawn = std::min(top + rows + (filter ? reach + 1 : 0), shape_.height) - first;
        auto signals = scratch(planes() * drawn * width);
        for (int plane = 0; plane < planes(); ++plane)
            codes.draw(plane, first, drawn, &signals[plane * drawn * width], job);
        if (filter) {
            auto restored = scratch(planes() * rows * width);
            restore({signals.get(), size_t(planes()), drawn, width, top - first, rows, steps, strengths_.data,
                     restored.get()},
                    filter->packed);
            signals = std::move(restored);
        }
        if (job.scale == 1) return mix(signals.get(), picture.rows(top, rows), prediction);
        const Image own({prediction ? 0 : rows, width, planes()}, depth_);
        const Samples whole = prediction ? prediction->rows(top, rows) : own.rows(0, rows);
        mix(signals.get(), whole, prediction);
        box_means(whole, job.scale, picture.rows(top / job.scale, whole.shape.reduced(job.scale).height));
    });
    return picture;
}

// From the signal under a level, less its ring.
Image LossyPayload::draw_preview(const Zeros<int32_t>& coarse, const Grid& grid, int scale,
                                 const Image* prediction) const {
    Image blocks(shape_.reduced(grid.block), depth_);
    int32_t* packed = coarse.data();
    for (int plane = 0; plane < planes(); ++plane)
        for (size_t row = 1; row + 1 < grid.rows; ++row) {
            const int32_t* line = coarse.data() + (plane * grid.rows + row) * grid.columns;
            packed = std::copy(line + 1, line + grid.columns - 1, packed);
        }
    if (prediction) box_means(*prediction, grid.block, blocks);
    mix(coarse.data(), blocks, prediction);
    if (grid.block == scale) return blocks;
    Image preview(shape_.reduced(scale), depth_);
    box_means(blocks, scale / grid.block, preview);
    return preview;
}

void LossyPayload::mix(const int32_t* signals, const Samples& out, bool onto) const {
    const int64_t grey = onto ? 0 : grey_, offsets[3] = {grey, grey, grey};
    out.visit([&](auto* samples) {
        mix_planes(signals, planes(), size_t(out.shape.area()), matrix_, offsets, samples, onto);
    });
}

}  // namespace csc::still
