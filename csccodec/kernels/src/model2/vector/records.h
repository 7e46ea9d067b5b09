// Writes down the network's inputs at each position, so that training sees exactly what the coder will.

struct RecordWriter {
    Wavefront front;
    Records& records;

    bool proceeds() const { return true; }
    bool skips(int, const int16_t*) const { return false; }

    bool selects(const Position& at, int) {
        const bool occupied = is_occupied(at.codes, front.strip.atoms);
        std::vector<int16_t>& out = records.activities[network_of(front.strip, at.plane)];
        out.insert(out.end(), at.activity, at.activity + kActivities);
        if (front.strip.guidance) {
            out.resize(out.size() + kGuideActivities);
            front.guides().activities(at, &out.back() + 1 - kGuideActivities);
        }
        out.push_back(occupied);
        return at.run_class < 0 || occupied;
    }

    void visit(Batch& batch, int kind) {
        const Shape& shape = batch.network.shape;
        const std::pair<Rows, int> parts[] = {{batch.signed_inputs, shape.signed_inputs() / 4},
                                              {batch.magnitudes, shape.lanes()},
                                              {batch.scalars, kScalars / 4},
                                              {batch.guides, shape.guide_inputs() / 4}};
        const size_t size = shape.signed_inputs() + shape.trunk_inputs() - shape.energies + 2 * (2 + shape.atoms);
        std::vector<uint8_t>& bytes = records.inputs[kind];
        bytes.resize(bytes.size() + batch.count * size);
        uint8_t* out = bytes.data() + bytes.size() - batch.count * size;
        for (int i = 0; i < batch.count; ++i) {
            for (const auto& [rows, count] : parts)
                for (int row = 0; row < count; ++row, out += 4) store(out, rows[row][i]);
            store(out, int16_t(batch.scales[0][i]));
            store(out + 2, int16_t(batch[i].run_class >= 0));
            std::memcpy(out + 4, batch[i].codes, 2 * shape.atoms);
            out += 4 + 2 * shape.atoms;
            for (int k = 0; k < shape.atoms; ++k)
                if (batch[i].codes[k]) batch[i].keep(front.lanes, k, batch[i].codes[k]);
        }
    }
};

inline void record_strip(const Strip& strip, Networks& networks, Records& records) {
    RecordWriter writer{{strip, networks}, records};
    writer.front.walk(writer);
}
