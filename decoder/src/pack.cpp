#include "pack.h"

#include <algorithm>

#include "checksums.h"

namespace csc::still {
namespace {

constexpr uint8_t kMagic[] = {0x89, 'C', 'S', 'B'};
constexpr size_t kSignatureBytes = sizeof kMagic + 1, kChecksumBytes = 4, kDigestBytes = 16;
constexpr size_t kNewestVersion = 2, kMostBytes = 16 << 20, kMostFilters = 4;
constexpr size_t kMostTemplates = 64, kMostTemplateBytes = 256 << 20;

enum Tag { kNotes = 0, kLevels = 1, kModel = 2, kFilter = 3, kTemplate = 5, kResidualTables = 6 };

PackId id_of(Bytes hashed) {
    PackId id;
    std::copy_n(sha256(hashed).begin(), id.size(), id.begin());
    return id;
}

size_t version_of(Bytes data) {
    if (data.size < sizeof kMagic || !std::equal(kMagic, std::end(kMagic), data.begin()))
        refuse(CSC_DAMAGED, "not a basis pack");
    const size_t version = Reader(data).take(kSignatureBytes)[sizeof kMagic];
    if (version > kNewestVersion) refuse_as_later("pack format version " + digits(version));
    return version;
}

// What lies between the version and the checksum.
Bytes verified_body(Bytes data) {
    if (version_of(data) == 0 || data.size < kSignatureBytes + kChecksumBytes ||
        crc32({data.data, data.size - kChecksumBytes}) != little_endian(data.end() - kChecksumBytes, kChecksumBytes))
        refuse(CSC_DAMAGED, "the basis pack is cut short or damaged: it fails its checksum");
    return {data.data + kSignatureBytes, data.size - kSignatureBytes - kChecksumBytes};
}

std::vector<uint8_t> content_of(Bytes body) {
    within("bytes", expanded_size(body), 0, kMostBytes);
    return expand(body);
}

template <typename Read>
auto parsed(const std::vector<uint8_t>& content, Read read) {
    Reader reader(content);
    auto part = read(reader);
    reader.finish();
    return part;
}

}  // namespace

PackId Pack::id_of_file(Bytes data) {
    if (version_of(data) != 2) return id_of(content_of(verified_body(data)));
    return id_of(Reader({data.data + kSignatureBytes, data.size - kSignatureBytes}).sized());
}

Pack Pack::from_file(Bytes data) {
    const Bytes body = verified_body(data);
    if (version_of(data) == 1) return from_content(content_of(body));
    Reader reader(body);
    const Bytes directory = reader.sized();
    std::vector<uint64_t> lengths(read_directory(directory).size());
    for (uint64_t& length : lengths) length = reader.varint();
    std::vector<Bytes> stored;
    for (uint64_t length : lengths) stored.push_back(reader.take(length));
    reader.finish();
    return from_sections(directory, stored);
}

Pack Pack::from_content(Bytes content) {
    Pack pack;
    pack.id = id_of(content);
    Reader reader(content);
    reader.sized();  // the notes
    pack.levels = read_levels(reader, true);
    pack.filters_.resize(within("filters", reader.varint(), 0, kMostFilters));
    for (const auto& filter : pack.filters_) filter.value.get([&] { return read_filter(reader); });
    if (reader.remaining()) {  // a clip's tables
        read_levels(reader, true);
        for (size_t left = within("filters", reader.varint(), 0, kMostFilters); left--;) read_filter(reader);
    }
    reader.finish();
    return pack;
}

Pack Pack::from_sections(Bytes directory, const std::vector<Bytes>& stored) {
    Pack pack;
    pack.version = 2, pack.id = id_of(directory), pack.sections_ = read_directory(directory);
    uint64_t tables = 0, templates = 0;
    for (size_t i = 0; i < pack.sections_.size(); ++i) {
        Section& section = pack.sections_[i];
        section.stored = i < stored.size() ? stored[i] : Bytes();
        if (section.tag <= kFilter || section.tag == kResidualTables)
            tables = within("bytes", tables + section.size, 0, kMostBytes);
        if (section.tag == kTemplate)
            templates = within("bytes of templates", templates + section.size, 0, kMostTemplateBytes);
    }
    for (size_t section : pack.tagged(kTemplate, "template sections", 0, kMostTemplates))
        pack.templates_.push_back({section});
    const Section& levels = pack.sections_[pack.tagged(kLevels, "levels sections", 1, 1)[0]];
    pack.levels = parsed(levels.content(), [](Reader& reader) { return read_levels(reader, false); });
    for (size_t section : pack.tagged(kFilter, "filter sections", 0, kMostFilters)) pack.filters_.push_back({section});
    for (size_t section : pack.tagged(kNotes, "notes sections", 0, 1)) pack.sections_[section].content();
    for (size_t section : pack.tagged(kResidualTables, "residual sections", 0, 1))
        if (pack.lacks(section)) refuse_pack("it leaves out its residual tables");
    for (size_t section : pack.tagged(kModel, "model sections", 1, kMostModels)) pack.models_.push_back({section});
    return pack;
}

const Model& Pack::model(size_t index) const {
    return models_[index].value.get([&] {
        return parsed(sections_[model_section(index)].content(),
                      [&](Reader& reader) { return read_model(reader, levels); });
    });
}

const Filter& Pack::filter(size_t index) const {
    return filters_[index].value.get([&] { return parsed(sections_[filter_section(index)].content(), read_filter); });
}

const Template& Pack::stored_template(size_t index) const {
    return templates_[index].value.get([&] { return read_template(sections_[template_section(index)].content()); });
}

void Pack::add_section(size_t section, Bytes stored) {
    if (section >= sections_.size()) refuse(CSC_BAD_ARGUMENT, "the basis pack has no section " + digits(section));
    if (!lacks(section)) return;
    Section whole = sections_[section];
    within("bytes", whole.size, 0, kMostTemplateBytes);
    if (!stored.size) refuse_pack("a section is empty");
    whole.added.assign(stored.begin(), stored.end());
    whole.stored = whole.added;
    whole.content();
    sections_[section] = std::move(whole);
}

std::vector<uint8_t> Pack::Section::content() const {
    if (!stored.size)
        refuse(CSC_NEEDS_PACK, "this copy of the basis pack leaves out a part that is needed: use the whole pack");
    Reader reader(stored);
    if (uint64_t stated; reader.try_varint(stated) && stated == size) {
        auto data = try_expand(reader.rest(), size);
        if (data && std::equal(digest.begin(), digest.end(), sha256(*data).begin())) return std::move(*data);
    }
    refuse_pack("a section does not match its hash");
}

std::vector<Pack::Section> Pack::read_directory(Bytes directory) {
    std::vector<Section> sections;
    for (Reader reader(directory); reader.remaining();) {
        within("sections", sections.size() + 1, 1, kMostSections);
        sections.push_back({reader.varint(), reader.varint(), reader.take(kDigestBytes), {}});
    }
    return sections;
}

std::vector<size_t> Pack::tagged(uint64_t tag, const char* name, size_t least, size_t most) const {
    std::vector<size_t> places;
    for (size_t i = 0; i < sections_.size(); ++i)
        if (sections_[i].tag == tag) places.push_back(i);
    within(name, places.size(), least, most);
    return places;
}

}  // namespace csc::still
