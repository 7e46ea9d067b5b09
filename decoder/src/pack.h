// A basis pack of either format. The sections of format 2 are expanded and checked only when they are used.
#pragma once

#include "file.h"
#include "tables.h"
#include "template_cache.h"

namespace csc::still {

constexpr size_t kMostSections = 256, kMostModels = 4;

class Pack {
public:
    // Each points into its arguments.
    static Pack from_file(Bytes data);
    static Pack from_content(Bytes content);                                       // format 1's, expanded
    static Pack from_sections(Bytes directory, const std::vector<Bytes>& stored);  // format 2's

    static PackId id_of_file(Bytes data);

    size_t model_count() const { return models_.size(); }  // none in format 1
    size_t filter_count() const { return filters_.size(); }
    size_t template_count() const { return templates_.size(); }
    const Model& model(size_t index) const;
    const Filter& filter(size_t index) const;
    const Template& stored_template(size_t index) const;

    // Places in the directory, in format 2.
    size_t model_section(size_t index) const { return models_[index].section; }
    size_t filter_section(size_t index) const { return filters_[index].section; }
    size_t template_section(size_t index) const { return templates_[index].section; }

    uint64_t section_bytes(size_t section) const { return sections_[section].size; }
    bool lacks(size_t section) const { return !sections_[section].stored.size; }
    void add_section(size_t section, Bytes stored);

    int version = 1;
    PackId id = {};
    Levels levels;
    std::unique_ptr<TemplateCache> decoded_templates = std::make_unique<TemplateCache>();

private:
    struct Section {
        uint64_t tag, size;
        Bytes digest, stored;
        std::vector<uint8_t> added = {};  // what `stored` points to, if the pack's file left it out

        std::vector<uint8_t> content() const;
    };

    template <typename Value>
    struct Part {
        size_t section = 0;
        Lazy<Value> value = {};
    };

    static std::vector<Section> read_directory(Bytes directory);
    std::vector<size_t> tagged(uint64_t tag, const char* name, size_t least, size_t most) const;

    std::vector<Section> sections_;
    std::vector<Part<Model>> models_;
    std::vector<Part<Filter>> filters_;
    std::vector<Part<Template>> templates_;
};

}  // namespace csc::still
